// The floor for `echo | cat | wc`: posix_spawn, pipes and waitpid, and nothing else. It speaks worker.js's protocol.
#define _GNU_SOURCE
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static char *const STAGES[3][3] = {{"/bin/echo", "hello"}, {"/bin/cat"}, {"wc", "-c"}};

static int run_once(void) {
  pid_t pids[3];
  int input = -1;
  for (int stage = 0; stage < 3; stage++) {
    int ends[2];
    posix_spawn_file_actions_t actions;
    if (pipe2(ends, O_CLOEXEC) != 0) exit(1);
    posix_spawn_file_actions_init(&actions);
    if (input >= 0) posix_spawn_file_actions_adddup2(&actions, input, 0);
    posix_spawn_file_actions_adddup2(&actions, ends[1], 1);
    if (posix_spawnp(&pids[stage], STAGES[stage][0], &actions, NULL, STAGES[stage], environ) != 0) exit(1);
    posix_spawn_file_actions_destroy(&actions);
    if (input >= 0) close(input);
    close(ends[1]);
    input = ends[0];
  }
  char output[64] = {0};
  for (ssize_t length = 0, count; (count = read(input, output + length, sizeof output - 1 - length)) > 0;) length += count;
  close(input);
  for (int stage = 0; stage < 3; stage++) waitpid(pids[stage], NULL, 0);
  return atoi(output);
}

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

int main(void) {
  for (int repeats; scanf("%*s %*s %d", &repeats) == 1; fflush(stdout)) {
    double start = now_ms();
    int sum = 0;
    for (int count = 0; count < repeats; count++) sum += run_once();
    printf("{\"ms\": %f, \"output\": \"%g\"}\n", (now_ms() - start) / repeats, (double)sum / repeats);
  }
}
