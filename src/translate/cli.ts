import { isUtf8 } from "node:buffer";
import { createReadStream, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { codeOf } from "../base/errno.js";
import { ignore } from "../base/promise.js";
import { messageOf, printable, shorten } from "../base/show.js";
import { ShellSyntaxError } from "../syntax/source.js";
import { translate } from "./index.js";
import { LARGEST_SCRIPT } from "./limits.js";

const HELP = `Usage: pipewright translate <script> [-o <module.ts>] [--force]

Translates a bash script into a TypeScript module. The script is not run.

  <script>            The script's path, or - to read it from stdin
  -o, --output <file> Write the module there, not to stdout
  -f, --force         Replace that file if it exists
  -h, --help          Show this text

What cannot be translated is listed on stderr, and the status is then 1.
For any other problem the status is 2.`;

async function readScript(name: string): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of name === "-" ? process.stdin : createReadStream(name)) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > 4 * LARGEST_SCRIPT) throw new Error(`${name} is larger than the limit of ${LARGEST_SCRIPT} characters.`);
  }
  const bytes = Buffer.concat(chunks);
  if (!isUtf8(bytes)) throw new Error(`${name} is not UTF-8. Convert it first, with iconv for one.`);
  return bytes.toString();
}

async function translateFile(name: string, output: string | undefined, force: boolean): Promise<number> {
  if (output !== undefined && name !== "-" && resolve(output) === resolve(name))
    throw new Error(`${output} is the script itself. Name another file.`);
  const { code, holes } = await translate(await readScript(name), { file: name === "-" ? undefined : name }).catch(
    (error) => {
      throw error instanceof ShellSyntaxError
        ? new Error(`${name}:${error.line}:${error.column}: ${error.message}`)
        : error;
    },
  );
  if (output === undefined) process.stdout.on("error", ignore).write(code);
  else writeFileSync(output, code, { flag: force ? "w" : "wx", mode: code.startsWith("#!") ? 0o777 : 0o666 });
  for (const { line, text, reason } of holes)
    console.error(`${name}:${line}: ${printable(reason)}\n    ${printable(shorten(text, 200))}`);
  return holes.length > 0 ? 1 : 0;
}

/** The `pipewright` command. Gives its exit status. */
export async function main(args: string[]): Promise<number> {
  try {
    const options = {
      output: { type: "string", short: "o" },
      force: { type: "boolean", short: "f" },
      help: { type: "boolean", short: "h" },
    } as const;
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    const [verb, name, ...more] = positionals;
    if (values.help) console.log(HELP);
    else if (verb !== "translate" || name === undefined || more.length > 0)
      throw new Error(`Give "translate" and one script.\n\n${HELP}`);
    return values.help ? 0 : await translateFile(name as string, values.output, values.force === true);
  } catch (error) {
    const { path } = error as { path?: string };
    console.error(
      `pipewright: ${codeOf(error) === "EEXIST" ? `${path} exists. Pass --force to replace it.` : messageOf(error)}`,
    );
    return 2;
  }
}
