// The modules of the scripts that can move.

import { USES_OWN_FILE } from "../translate/findings.js";
import type { Joint, Member } from "../translate/together.js";
import { compileTogether } from "../translate/together.js";
import { withEnding } from "./callers.js";
import type { ShellScript } from "./scripts.js";
import { scriptsCalled } from "./scripts.js";
import type { Survey } from "./survey.js";
import { moduleNameOf, originOf } from "./survey.js";

export interface Module extends Joint {
  readonly script: ShellScript;
  readonly name: string;
  /** An earlier run has written it. `code` is what the file holds now. */
  readonly exists: boolean;
}

/** Calls of the scripts that are `heldBack` stay calls of those scripts. */
export function modulesOf(survey: Survey, hasTypes: boolean, heldBack: ReadonlySet<string>): Module[] {
  const { repository, scripts, staying, moving, callers } = survey;
  const names = scripts.map(({ name }) => name);
  const moduleOf = (name: string): string => moduleNameOf(repository, name, hasTypes);
  const translate = (readingThemselves: ReadonlySet<string>, held: ReadonlySet<string>): Joint[] => {
    const members = moving.map(
      ({ name, text }): Member => ({
        text,
        path: repository.at(name),
        module: repository.at(moduleOf(name)),
        isRun: callers.some(({ script }) => script === name) || scripts.some(({ calls }) => calls.includes(name)),
        // One that cuts the ending off its own name keeps that name.
        isReplaced: !readingThemselves.has(name) && !/[ %"']\.(?:ba)?sh\b/.test(text),
        moduleFor(end, paths, isByShell) {
          const found = scriptsCalled(repository, names, name, end, paths);
          const [only, other] = new Set(found.map((each) => withEnding(end, moduleOf(each))));
          // `bash x` ignores the flags of a #! line, and the module does not.
          const losesFlags = isByShell && scripts.some((each) => found.includes(each.name) && each.shell.length > 1);
          return other || losesFlags || found.some((each) => staying.has(each) || held.has(each)) ? undefined : only;
        },
      }),
    );
    return compileTogether(members, { style: "idiomatic", simplifies: true, hasTypes });
  };
  const first = translate(new Set(), heldBack);
  const namesWith = (test: (joint: Joint) => boolean): string[] =>
    moving.filter((_, index) => test(first[index] as Joint)).map(({ name }) => name);
  const [readers, holed] = [
    namesWith(({ notes }) => notes.some(({ reason }) => reason === USES_OWN_FILE)),
    namesWith(({ holes }) => holes.length > 0),
  ];
  const joints =
    readers.length + holed.length > 0 ? translate(new Set(readers), new Set([...heldBack, ...holed])) : first;
  return moving.map((script, index) => {
    const [joint, name] = [joints[index] as Joint, moduleOf(script.name)];
    const written = repository.read(name);
    const code = joint.code.replace(/^(#!.*\n)?/, (shebang) => `${shebang}${originOf(script.name)}\n`);
    const holes = written === undefined || written.includes("refuseToStart") ? joint.holes : [];
    return { ...joint, script, name, holes, code: written ?? code, exists: written !== undefined };
  });
}
