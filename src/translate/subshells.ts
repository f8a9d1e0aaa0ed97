import type { CommandNode, ParsedScript, Pipeline, Statement, SyntaxNode } from "unbash";
import { textOfScript } from "./braces.js";
import { closure, withDeclarations } from "./code.js";
import { asRunnable } from "./commands.js";
import { asStatement } from "./conditions.js";
import { contains, SourceFile } from "./source-file.js";
import { awaited } from "./statuses.js";
import { template, wordText } from "./templates.js";
import type { StatusTarget, Translator } from "./translator.js";
import { textOfWord } from "./words.js";

/** Statements as a subshell for the runtime to run. */
export function subshellCode(
  t: Translator,
  statements: readonly Statement[],
  { end, concurrent = false, redirected = true }: { end?: number; concurrent?: boolean; redirected?: boolean } = {},
): string {
  const narrowed = new Set(t.narrowed);
  const constants = new Map(t.constants);
  const [lines] = t.branch(() =>
    t.region("subshell", { concurrent }, (region) => {
      const outer = t.place.args;
      const args = t.known.changesArguments.has(region.id) ? { ...outer, name: t.names.fresh("args") } : outer;
      const copy = args === outer ? [] : [`const ${args.name} = [...${t.args()}];`];
      const place = {
        args,
        loops: [],
        returns: "exit",
        redirected: redirected || t.place.redirected,
        checked: undefined,
        comparing: false,
      } as const;
      return t.at(place, () => [
        ...copy,
        ...withDeclarations(t.declarations(), t.steps.statements(statements, "return", end)),
      ]);
    }),
  );
  t.narrowed = narrowed;
  t.constants.clear();
  for (const [name, value] of constants) t.constants.set(name, value);
  const code = asRunnable(lines);
  return statements.some((statement) => contains(statement, changesShell)) ? asFunction(t, code) : code;
}

/** Whether an expansion assigns, as `${x:=1}` and `$((i++))` do, or may end its shell, as `${x:?}` does. */
function changesShell(node: SyntaxNode): boolean {
  if (node.type === "ArithmeticExpansion") return /\+\+|--|(?<![=!<>])=(?!=)|<<=|>>=/.test(node.text);
  return (
    node.type === "ParameterExpansion" && node.operation?.type === "Default" && /[=?]$/.test(node.operation.operator)
  );
}

/** A template as a function, so that its values are worked out in the subshell and not before it starts. */
function asFunction(t: Translator, code: string): string {
  return code.startsWith("sh`") ? closure([`return ${t.call("run", code)};`]) : code;
}

/** The inside of `$( … )` or `<( … )`. */
export function substitutionCode(t: Translator, script: ParsedScript, concurrent = false): string {
  const [only, another] = script.commands.map(({ command }) => command);
  const input =
    !another && only?.type === "Command" && !only.name && only.prefix.length === 1 ? only.redirects[0] : undefined;
  // `$(< file)` is bash's way to read a file.
  if (input?.type === "Redirect" && input.operator === "<" && input.target)
    return template(t, `cat < ${wordText(t, textOfWord(t, input.target))}`);
  const { file, line = file.lineAt(script.pos) } = t.place;
  // Backticks are parsed from their unescaped text, and some words are parsed again from theirs.
  const text = script.source ?? textOfScript.get(script);
  const place = text === undefined ? {} : { file: new SourceFile(text, file.path, script), line };
  const code = t.at(place, () => subshellCode(t, script.commands, { concurrent }));
  return contains(script, ({ type }) => type === "ProcessSubstitution") ? asFunction(t, code) : code;
}

/** A command substitution of a program that, given no file, reads its stdin. */
const CAPTURES_STDIN = /\$\{[^}]*await capture\(sh`(?:cat|head|sed|awk|tr|jq)\b[^`/$<]*`/;

const isRead = (node: SyntaxNode): boolean => node.type === "Command" && node.name?.text === "read";
const isOutputSubstitution = (node: SyntaxNode): boolean =>
  node.type === "ProcessSubstitution" && node.operator === ">";

/** `a | b`. Programs that follow each other share one template. */
export function pipeStatement(t: Translator, { commands, operators }: Pipeline, target: StatusTarget): string[] {
  const stages: string[] = [];
  let joinsLast = false;
  for (const [index, node] of commands.entries()) {
    const stage = stageCode(t, node, operators[index] === "|&");
    // A command substitution in a later stage has the pipe as its stdin, and `>( … )` in an earlier one as its stdout.
    const readsPipe = index > 0 && (CAPTURES_STDIN.test(stage) || contains(node, isRead));
    const writesPipe = index < commands.length - 1 && contains(node, isOutputSubstitution);
    const isTemplate = stage.startsWith("sh`") && !readsPipe && !writesPipe;
    const isOnNewLine = t.place.file.text.slice(commands[index - 1]?.end, node.pos).includes("\n");
    if (isTemplate && joinsLast)
      stages.push(`${stages.pop()?.slice(0, -1)} |${isOnNewLine ? "\n  " : " "}${stage.slice("sh`".length)}`);
    else stages.push(isTemplate ? stage : asFunction(t, stage));
    joinsLast = isTemplate;
  }
  return awaited(t, target, t.call(stages.length === 1 && joinsLast ? "run" : "pipe", ...stages));
}

function stageCode(t: Translator, node: CommandNode, withStderr: boolean): string {
  const code = subshellCode(t, node.type === "Subshell" ? node.body.commands : [asStatement(node)]);
  if (!withStderr) return code;
  if (code.startsWith("sh`") && node.type === "Command") return `${code.slice(0, -1)} 2>&1\``;
  return closure([`return ${t.call("redirect", "{ stderr: 1 }", asFunction(t, code))};`]);
}
