import { basename, isAbsolute } from "node:path";
import { quote } from "../base/quote.js";
import { Secret } from "../base/secret.js";
import { isBytes } from "../base/types.js";
import { everyPlan, latePartsOf, maskerFor, outputsOf, substitutionsOf } from "./contents.js";
import { checkDepth } from "./depth.js";
import { displayWord } from "./display-word.js";
import { DEFAULT_SETTINGS, type InheritedSettings, inherit } from "./inherited.js";
import { SPARE, settingRedirects } from "./order.js";
import type { Command, Pipe, Plan, Sequence, Target, Tee, Word } from "./plan.js";
import { envArguments, remoteArgv } from "./remote.js";
import { placeholder, renderWord, spaced } from "./render-word.js";
import { BUILTINS, KEYWORDS, VARIABLE_NAME } from "./shell-words.js";
import type { InputData } from "./target.js";
import { isLate, type Text } from "./text.js";

/** Shell text, and how tightly it binds. */
interface Rendering {
  readonly text: string;
  readonly level: "simple" | "compound" | "pipe" | "list";
}

/** The plan as text for `bash -o pipefail -O globstar`. */
export function render(plan: Plan): string {
  checkDepth(plan);
  return maskerFor([plan]).mask(renderPlan(plan, DEFAULT_SETTINGS).text);
}

function renderPlan(plan: Plan, outer: InheritedSettings): Rendering {
  const inherited = inherit(outer, plan.settings);
  const prelude = preludeOf(plan, inherited);
  if (prelude.length > 0) {
    const { cwd: _, env: __, cleanEnv: ___, ...settings } = plan.settings;
    const bare = { ...outer, cwd: undefined, localCwd: undefined, env: undefined, cleanEnv: false };
    const inner = renderPlan({ ...plan, settings }, bare);
    return { text: `(${[...prelude, braced(inner, inner.level === "list").text].join(" && ")})`, level: "compound" };
  }
  const body = renderBody(plan, inherited);
  const own = plan.kind === "tee" ? [] : plan.redirects.map(({ fd, target }) => redirection(fd, target, inherited));
  const set = settingRedirections(plan, inherited);
  // Settings cover a command's substitutions and come before its redirections, which takes a group.
  const grouped = set.length > 0 && (own.length > 0 || substitutionsOf(plan).length + outputsOf(plan).length > 0);
  const whole = redirected(braced(redirected(body, own), grouped), set);
  return plan.settings.pty ? { text: `${placeholder("pty")} ${quote(whole.text)}`, level: "simple" } : whole;
}

/** `A=1 cmd "$A"` would give the old value, so for what is expanded late the settings have to be steps before it. */
function preludeOf(plan: Plan, { cwd, env = {}, cleanEnv, via }: InheritedSettings): string[] {
  const needsSteps = (each: Plan): boolean => each.kind === "export" || latePartsOf(each).length > 0;
  if (via || !(plan.kind === "pipe" && plan.subshell ? everyPlan(plan) : [plan]).some(needsSteps)) return [];
  const variables = Object.entries(env);
  const isPlain = !cleanEnv && variables.every(([name, value]) => value !== undefined && VARIABLE_NAME.test(name));
  const assignments = variables.map(([name, value = ""]) => `${name}=${quote(Secret.show(value))}`);
  return [
    ...(cwd === undefined ? [] : [`cd ${file(cwd, DEFAULT_SETTINGS)}`]),
    ...(!isPlain ? [placeholder("environment")] : assignments.length > 0 ? [`export ${assignments.join(" ")}`] : []),
  ];
}

function renderBody(plan: Plan, inherited: InheritedSettings): Rendering {
  switch (plan.kind) {
    case "command":
      return renderCommand(plan, inherited);
    case "function":
      return { text: placeholder(`function ${plan.name}`), level: "simple" };
    case "tee":
      return renderTee(plan, inherited);
    case "cd":
      return { text: `cd ${file(plan.directory, DEFAULT_SETTINGS)}`, level: "simple" };
    case "export":
      return {
        text: ["export", ...plan.assignments.map(([name, value]) => `${name}=${word(value, inherited)}`)].join(" "),
        level: "simple",
      };
    case "pipe":
      return renderPipe(plan, inherited);
    case "sequence":
      return renderSequence(plan, inherited);
  }
}

function braced(shell: Rendering, needed: boolean): Rendering {
  return needed ? { text: `{ ${shell.text}; }`, level: "compound" } : shell;
}

function redirected(shell: Rendering, redirections: readonly string[]): Rendering {
  if (redirections.length === 0) return shell;
  const { text, level } = braced(shell, shell.level === "pipe" || shell.level === "list");
  return { text: [text, ...redirections].join(" "), level };
}

function word(item: Word, inherited: InheritedSettings): string {
  return renderWord(item, (plan) => renderPlan(plan, inherited).text);
}

function renderCommand({ words, assignments, fork }: Command, inherited: InheritedSettings): Rendering {
  if (fork) return { text: placeholder(`forked ${basename(fork.url)}`), level: "simple" };
  const { cwd, cleanEnv, argv0, via, user } = inherited;
  const env = Object.fromEntries(
    Object.entries(inherited.env ?? {}).map(([name, value]) => [name, value && Secret.show(value)]),
  );
  if (via) {
    const shown = (item: Word): string =>
      typeof item !== "string" && "parts" in item && item.parts.some(isLate)
        ? placeholder("local value")
        : displayWord(item);
    for (const [name, value] of assignments) env[name] = shown(value);
    const argv = remoteArgv(via, { argv: words.map(shown), cwd, env, cleanEnv });
    return { text: argv.map(quote).join(" "), level: "simple" };
  }
  const name = displayWord(words[0] ?? "");
  const argv = words.map((item) => word(item, inherited));
  if (KEYWORDS.has(name) || /^\w+\+?=/.test(name)) argv[0] = argv[0] === name ? `'${name}'` : (argv[0] as string);
  const hasGlob = words.some((item) => typeof item !== "string" && (item.kind === "glob" || item.kind === "pattern"));
  // `env -C` is a plain program that `parse` reads back, but a glob has to be expanded inside the directory.
  const subshellCd = cwd !== undefined && (hasGlob || name.includes("="));
  const options = [...(cwd === undefined || subshellCd ? [] : ["-C", cwd]), ...envArguments(env, cleanEnv)];
  const plain = options.every((option) => VARIABLE_NAME.test(option.split("=", 1)[0] ?? "") && option.includes("="));
  const variables = plain ? Object.entries(env).map(([key, value]) => `${key}=${quote(value ?? "")}`) : [];
  const prefix = [
    ...(plain ? variables : ["env", ...options.map(quote)]),
    ...assignments.map(([key, value]) => `${key}=${word(value, inherited)}`),
    ...(inherited.localBin ? [`PATH="${placeholder("local bin")}:$PATH"`] : []),
    ...(user
      ? ["setpriv", `--reuid=${user.uid}`, `--regid=${user.gid ?? `"$(id -g ${user.uid})"`}`, "--clear-groups"]
      : []),
    ...(argv0 === undefined ? [] : ["bash", "-c", quote('exec -a "$0" "$@"'), quote(argv0)]),
    ...(plain && argv0 === undefined && BUILTINS.has(name) ? ["env"] : []),
  ];
  const steps = [
    ...(subshellCd ? [`cd ${quote(isAbsolute(cwd) ? cwd : `./${cwd}`)}`] : []),
    ...(words.some((item) => typeof item !== "string" && item.kind === "glob" && item.allowEmpty)
      ? ["shopt -s nullglob"]
      : []),
    [...prefix, ...argv].join(" "),
  ];
  return steps.length === 1
    ? { text: steps.join(""), level: "simple" }
    : { text: `(${steps.join(" && ")})`, level: "compound" };
}

function renderPipe({ parts, subshell, settings }: Pipe, inherited: InheritedSettings): Rendering {
  if (subshell) {
    // A `cd` inside starts from the directory that was set, so that one is entered too.
    const { cwd } = inherited;
    const body = renderPlan(parts[0] as Plan, { ...inherited, cwd: undefined, localCwd: undefined });
    const text =
      cwd === undefined ? spaced(body.text) : `cd ${file(cwd, DEFAULT_SETTINGS)} && ${braced(body, true).text}`;
    return { text: `(${text})`, level: "compound" };
  }
  const shells = parts.map((part) => renderPlan(part, inherited));
  const text = shells.map((part) => braced(part, part.level === "list").text).join(" | ");
  if (inherited.pipefail && !settings.pipefail) return { text, level: "pipe" };
  return { text: `(set ${inherited.pipefail ? "-" : "+"}o pipefail; ${text})`, level: "compound" };
}

function renderTee({ branches, redirects }: Tee, inherited: InheritedSettings): Rendering {
  const files = redirects.flatMap(({ target }) => (target.kind === "file" ? [target] : []));
  const append = files.length > 0 && files.every((file) => file.mode === "append");
  const outputs = [
    ...branches.map((plan) => word({ kind: "substitution", direction: "write", plan }, inherited)),
    ...files.map(({ path, mode }) =>
      mode === "append" && !append ? `>(cat >> ${file(path, inherited)})` : file(path, inherited),
    ),
  ];
  const options = [...(branches.length > 0 ? ["-p"] : []), ...(append ? ["-a"] : [])];
  return { text: ["tee", ...options, ...outputs].join(" "), level: "simple" };
}

function renderSequence({ parts, operators, semicolons = 0 }: Sequence, inherited: InheritedSettings): Rendering {
  const steps = parts.map((part): Rendering => {
    const step = renderPlan(part, inherited);
    const { accept } = inherit(inherited, part.settings);
    // Accepted codes change which step comes next, so here they need a shell form.
    if (part.kind === "sequence" || accept.join() === "0") return step;
    return { text: `{ ${step.text}; [[ $? =~ ^(${accept.join("|")})$ ]]; }`, level: "compound" };
  });
  return steps.reduce((left, right, index): Rendering => {
    const operator = operators[index - 1];
    if (operator === "always") {
      return { text: `(${spaced(left.text)}; s=$?; ${right.text}; exit $((s ? s : $?)))`, level: "compound" };
    }
    if (inherited.likeBash && index <= semicolons)
      return { text: `{ ${left.text}; ${right.text}; }`, level: "compound" };
    const text = `${left.text} ${operator === "and" ? "&&" : "||"} ${braced(right, right.level === "list").text}`;
    return { text, level: "list" };
  });
}

function settingRedirections({ settings }: Plan, inherited: InheritedSettings): string[] {
  return settingRedirects(settings)
    .map(({ fd, target }) => redirection(fd, target, inherited))
    .filter((text) => text !== "");
}

/** Shell text has to give the spare a real number. */
function numbered(fd: number): number {
  return fd === SPARE ? 9 : fd;
}

function redirection(fd: number, target: Target, inherited: InheritedSettings): string {
  const from = fd === 0 ? "<" : `${fd}<`;
  const to = fd === 1 ? ">" : `${numbered(fd)}>`;
  switch (target.kind) {
    case "capture":
    case "spool":
    case "inherit":
      return "";
    case "null":
      return `${fd === 0 ? from : to} /dev/null`;
    case "file":
      return `${{ read: from, write: to, append: `${to}>` }[target.mode]} ${file(target.path, inherited)}`;
    case "substitution":
      return `${target.direction === "read" ? from : to} ${word(target, inherited)}`;
    case "fd":
      return `${fd === 0 ? from : to}&${target.fd}`;
    case "copy":
      return `${fd === 0 ? from : to}&${numbered(target.of)}`;
    case "hereString":
      return `${from}<< ${word(target.text, inherited)}`;
    case "secretInput":
      return `${from} <(printf %s ${word(target.text, inherited)})`;
    case "input":
      return `${from} <(${inputCommand(target.data, inherited)})`;
    case "writable":
      return `${to} >(${placeholder("stream")})`;
    case "onLine":
      return `${to} >(${placeholder("onLine")})`;
  }
}

function file(path: Text, { localCwd }: InheritedSettings): string {
  const shown = displayWord(path);
  const anchored =
    isAbsolute(shown) || (typeof path !== "string" && !(path.parts[0] instanceof Secret) && /^[~$]/.test(shown));
  const directory = localCwd === undefined || anchored ? (shown.startsWith("-") ? "./" : "") : `${localCwd}/`;
  return typeof path === "string"
    ? quote(directory + path)
    : (directory && quote(directory)) + word(path, DEFAULT_SETTINGS);
}

/** Longer input would not be worth reading, nor fit on a command line. */
const LONGEST_INPUT = 65_536;

function inputCommand(data: InputData, { encoding }: InheritedSettings): string {
  const literal = typeof data === "string" ? encoding.name === "utf-8" : isBytes(data);
  if (!literal || (data as string | Uint8Array).length > LONGEST_INPUT) return placeholder("input");
  if (typeof data === "string" && !data.includes("\0") && data.isWellFormed()) return `printf %s ${quote(data)}`;
  const bytes = Buffer.from(data as string).toString("latin1");
  const escaped = bytes.replace(/[^\w ,.:]/g, (byte) =>
    byte === "\n" ? "\\n" : `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`,
  );
  return `printf '${escaped}'`;
}
