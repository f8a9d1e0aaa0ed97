// Runs the tests that stdin lists, a file at a time, up to the first failure. Given none, it runs all and lists them.
import { text } from "node:stream/consumers";
import { createVitest } from "vitest/node";

/** They take long, and are about code that is not mutated. */
const UNRELATED =
  /test\/(?:translate|migrate|patterns|base\/known|builtins\/diff|package\/(?:docs|compile|public|layers|platforms))/;

const tell = (event) => console.log(`mutation: ${JSON.stringify(event)}`);
const batches = JSON.parse(await text(process.stdin));
// In a shared process, only the first file would be seen to reach code that runs when a module is loaded.
const options = { watch: false, reporters: [{}], silent: true, isolate: true, bail: batches ? 1 : 0 };
const vitest = await createVitest("test", options);
await vitest.init();

if (!batches) {
  const all = await vitest.globTestSpecifications(process.argv.slice(2));
  const { testModules } = await vitest.runTestSpecifications(all.filter(({ moduleId }) => !UNRELATED.test(moduleId)));
  for (const module of testModules)
    for (const test of module.children.allTests("passed"))
      tell({ id: test.id, project: module.project.name, file: module.moduleId, time: test.diagnostic().duration });
}

for (const { project, file, ids, time } of batches ?? []) {
  tell({ begins: file, time });
  const { testModules, unhandledErrors } = await vitest.runTestSpecifications([
    vitest.getProjectByName(project).createSpecification(file, { testIds: ids }),
  ]);
  if (unhandledErrors.length === 0 && testModules.every((module) => module.ok())) continue;
  tell({ fails: file });
  break;
}
// Nothing is closed, since a mutant may hang that. The output has to be written first.
process.stdout.write("", () => process.exit());
