// Where dash and bash as sh agree with each other and not with plain bash, a script for sh does as they do.
import { translate } from "pipewright/translate";
import { expect, test } from "vitest";
import { FORMS, sideBySide } from "../support/translated.js";

const forms = [FORMS[0], { ...FORMS[0], style: "idiomatic" }];

test.each([
  ["set -e holds in a substitution", 'set -e; x=$(false; echo in); echo "after $x"'],
  ["also in a function there", 'set -e\nscan() { ls nowhere; echo clean; }\nx=$(scan)\necho "deploy $x"'],
  ["without set -e a substitution goes on", 'x=$(false; echo in); echo "after $x"'],
  ["a missing file for . ends it", ". ./missing.env\necho after"],
  ["also before ||", ". ./missing.env || echo handled\necho after"],
  ["also in a tested function", "set -e\nload() { . ./missing.env; }\nif load; then echo yes; fi\necho after"],
  ["but only the subshell", '(. ./missing.env; echo in); echo "after $?"'],
  ["and not after command", 'command . ./missing.env; echo "after $?"'],
  ["a file that is there is read", 'echo A=1 > made.env\n. ./made.env\necho "after $A"'],
  ["a redirection of : that fails ends it", ": > made; : > no/such/file\necho after"],
  ["so does one of exec", "exec 3< a.txt; command exec 4< missing; echo on; exec 5< missing\necho after"],
  ["so does an error in arithmetic", "n=0\necho $((1 / n))\necho after"],
])("%s", (_, script) => sideBySide()(`#!/bin/sh\n${script}\n`, { forms }));

test("a hook of husky without a #! line is a script for sh", async () => {
  const script = 'x=$(scan; echo done)\necho "$x"\n';
  const [hook, forSh, forBash] = await Promise.all(
    ["", "#!/bin/sh\n", "#!/bin/bash\n"].map(async (line) =>
      (await translate(line + script, { file: "/project/.husky/pre-commit" })).code.replace(/^#!.*\n/, ""),
    ),
  );
  expect(hook).toBe(forSh);
  expect(hook).not.toBe(forBash);
});
