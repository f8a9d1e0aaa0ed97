// What the suite must not take from whoever runs it. A test that is about one of these sets it itself.
const FOREIGN =
  /^(?:CI|CI_.*|CONTINUOUS_INTEGRATION|BUILD_(?:ID|NUMBER)|RUN_ID|GITHUB_.*|GITLAB_CI|BUILDKITE|TRAVIS|CIRCLECI|TF_BUILD|(?:NO|FORCE)_COLOR|CLICOLOR.*|LANG|LANGUAGE|LC_.*|PIPEWRIGHT_(?:VERBOSE|TRACE|STEP|FOLD))$/;

for (const name of Object.keys(process.env)) if (FOREIGN.test(name)) delete process.env[name];
process.env.LC_ALL = "C";

// With this set, Node reads certificates at every start, for longer than most tests take. Only installs need it.
process.env.PIPEWRIGHT_TEST_CERTS ??= process.env.NODE_EXTRA_CA_CERTS ?? "";
delete process.env.NODE_EXTRA_CA_CERTS;
