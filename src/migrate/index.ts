// `pipewright migrate`.

import { json } from "node:stream/consumers";
import { quote } from "../base/quote.js";
import { main } from "../scripting/main.js";
import { check } from "./check.js";
import { planOf } from "./plan.js";
import { reportOf } from "./report.js";
import { Repository } from "./repository.js";
import { surveyOf } from "./survey.js";
import type { Request } from "./trial.js";
import { tryLaw } from "./trial.js";
import { committedTexts, write } from "./write.js";

export interface MigrateOptions {
  readonly check?: boolean | undefined;
  readonly write?: boolean | undefined;
  readonly ts?: boolean | undefined;
}

/** Gives the command's status. */
export function migrate(folder: string | undefined, options: MigrateOptions): Promise<number> {
  return main(async () => {
    const hasTypes = options.ts === true;
    if (hasTypes && !Reflect.get(process.features, "typescript"))
      throw new Error(
        `Node ${process.versions.node} cannot run TypeScript. Use Node 22.18 or later, or leave out --ts.`,
      );
    const survey = await surveyOf(await Repository.open(folder ?? "."), hasTypes);
    const draft = planOf(survey, hasTypes);
    const texts = options.write ? await committedTexts(draft) : undefined;
    const isChecked = (options.check || options.write) && draft.modules.length > 0;
    const plan = isChecked ? planOf(survey, hasTypes, await check(survey, hasTypes, __filename)) : draft;
    const command = ["npx pipewright migrate", ...(folder ? [quote(folder)] : []), ...(hasTypes ? ["--ts"] : [])].join(
      " ",
    );
    console.log(reportOf(plan, command, texts && write(plan, texts)));
    return [...(plan.verdicts?.values() ?? [])].some(({ kind }) => kind === "differs") ? 1 : 0;
  });
}

/** The process that tries one law: a request on stdin, and its verdict on stdout. */
export async function serveLaw(): Promise<void> {
  console.log(JSON.stringify(await tryLaw((await json(process.stdin)) as Request)));
}
