// Code that only sets `$?` is left out where nothing reads it before the next command. So is the check for `set -e`,
// in a script that has neither that nor a trap.

import type { Facts } from "../analyse/index.js";
import { binary, literal, method, not, runtime, statement } from "../tree/build.js";
import {
  argumentOf,
  bindingOf,
  COMMANDS,
  calledBinding,
  calleeName,
  callOf,
  isLiteral,
  isPure,
  resultOf,
  typeOf,
  withoutAwait,
} from "../tree/match.js";
import type { Arrow, Binding, Expression, Label, Module, Statement, TreeNode } from "../tree/nodes.js";
import { contains, rewrite, walk } from "../tree/walk.js";

class Liveness {
  readonly #facts: Facts;
  /** Whether `$?` is read after each loop, and at its next round. */
  readonly #jumps = new Map<Label, { break: boolean; continue: boolean }>();
  /** The loop statuses that something reads. */
  readonly #used = new Set<Binding | undefined>();
  readonly #closures = new Map<Arrow, boolean>();
  #changes = true;

  constructor(facts: Facts) {
    this.#facts = facts;
  }

  /** Whether working out an expression may read the status from before it. */
  #reads(root: object | undefined): boolean {
    let found = false;
    walk([root], (node, parent) => {
      const command = node.kind === "call" ? node.about : undefined;
      if (node.kind === "reference") this.#used.add(node.binding);
      else if (node.kind === "arrow") found = (this.#closure(node) && calleeName(parent) !== "trap") || found;
      else if (command) found ||= this.#facts.effects.actionReadsStatus(command.action);
      else if (calleeName(node) === "exit")
        found ||= typeOf(argumentOf(node, "exit") ?? literal(undefined)) !== "number";
      else if (calleeName(node) === "readWords") found ||= this.#facts.has("names $?");
      else found ||= calleeName(node) === "lastStatus" || calledBinding(node)?.role === "function";
      return node.kind !== "arrow";
    });
    return found;
  }

  #closure(node: Arrow): boolean {
    const known = this.#closures.get(node);
    if (known !== undefined) return known;
    const changes = this.#changes;
    this.#changes = true;
    const [body, isLive] = this.block(node.body, false);
    [node.body, this.#changes] = [body, changes];
    this.#closures.set(node, isLive);
    return isLive;
  }

  /** A condition, given whether `$?` is read after each of its outcomes. */
  #condition(test: Expression, ifTrue: boolean, ifFalse: boolean): [Expression, boolean] {
    if (test.kind === "unary" && test.operator === "!") {
      const [operand, isLive] = this.#condition(test.operand, ifFalse, ifTrue);
      return [not(operand), isLive];
    }
    if (test.kind === "binary" && (test.operator === "&&" || test.operator === "||")) {
      const [right, isRead] = this.#condition(test.right, ifTrue, ifFalse);
      const [left, isLive] =
        test.operator === "&&"
          ? this.#condition(test.left, isRead, ifFalse)
          : this.#condition(test.left, ifTrue, isRead);
      return [binary(left, test.operator, right), isLive];
    }
    const isUsed = ifTrue || ifFalse;
    const inner = argumentOf(test, "tested");
    if (inner) {
      const [operand, isLive] = this.#condition(inner, false, false);
      return [isUsed ? runtime("tested", operand) : operand, isLive];
    }
    const status = test.kind === "binary" ? argumentOf(test.left, "setStatus") : undefined;
    if (status && test.kind === "binary") return [isUsed ? test : { ...test, left: status }, this.#reads(status)];
    const asked = callOf(withoutAwait(test), "succeeds");
    const isLive = this.#reads(test);
    if (!asked) return [test, isLive || isUsed];
    const result = resultOf(asked.args[0]);
    const outcome = argumentOf(withoutAwait(result), "checkStatus") ?? result;
    const isPlain =
      outcome?.kind === "literal" ||
      (outcome?.kind === "conditional" &&
        isLiteral(outcome.yes, 0) &&
        isLiteral(outcome.no, 1) &&
        !contains(outcome, ({ kind }) => kind === "await"));
    if (!isPlain || isUsed) return [test, isLive];
    return [outcome.kind === "conditional" ? outcome.test : literal(isLiteral(outcome, 0)), isLive];
  }

  #expression(value: Expression, isRead: boolean): [Statement[], boolean] {
    const keep = (result: Expression, sets: boolean): [Statement[], boolean] => [
      [statement(result)],
      this.#reads(result) || (isRead && !sets),
    ];
    const checked = argumentOf(withoutAwait(value), "checkStatus");
    const given = callOf(value, "succeed")
      ? literal(0)
      : (argumentOf(value, "setStatus") ??
        (checked && (isLiteral(checked, 0) || !this.#facts.waitsAtCommands) ? checked : undefined));
    if (given && callOf(given, "lastStatus")) return [[], isRead];
    if (given && isRead) return keep(runtime("setStatus", given), true);
    if (given) return isPure(given) ? [[], false] : keep(given, true);
    const status = value.kind === "assign" ? bindingOf(value.target) : undefined;
    if (value.kind === "assign" && status?.role === "status" && !this.#used.has(status))
      return isPure(value.value) ? [[], isRead] : this.#expression(value.value, isRead);
    const [args, count] = callOf(withoutAwait(value), "shift")?.args ?? [];
    if (args && !count && !isRead && !this.#facts.checksFailures) return keep(method(args, "shift"), true);
    const whole = value.kind === "assign" ? (argumentOf(value.value, "String") ?? value.value) : value;
    const sets =
      callOf(
        withoutAwait(whole),
        "setStatus",
        "capture",
        "captureChecked",
        "readLine",
        "readFields",
        "exit",
        "exec",
        ...COMMANDS,
      ) !== undefined;
    return [[statement(value)], this.#reads(status?.role === "status" ? whole : value) || (isRead && !sets)];
  }

  #loop(loop: Statement & { kind: "while" | "for" | "forOf" }, isRead: boolean): [Statement, boolean] {
    const round = (again: boolean): [Statement, boolean] => {
      this.#jumps.set(loop.label, { break: isRead, continue: again });
      const [body, inBody] = this.block(loop.body, again);
      if (loop.kind !== "while")
        return [{ ...loop, body }, inBody || isRead || (loop.kind === "for" && this.#reads([loop.test, loop.step]))];
      const [test, atHead] = this.#condition(loop.test, inBody, isRead);
      return [{ ...loop, test, body }, atHead];
    };
    const changes = this.#changes;
    this.#changes = false;
    const trial = round(false);
    this.#changes = changes;
    const [result, atHead] = changes ? round(trial[1]) : trial;
    return [
      result,
      this.#reads(loop.kind === "forOf" ? loop.items : loop.kind === "for" ? loop.start : undefined) || atHead,
    ];
  }

  #statement(each: Statement, isRead: boolean): [Statement[], boolean] {
    switch (each.kind) {
      case "expression":
        return this.#expression(each.value, isRead);
      case "declare":
        return each.binding.role === "status" && !this.#used.has(each.binding)
          ? [[], isRead]
          : [[each], this.#reads(each.value) || isRead];
      case "return":
        return [[each], this.#reads(each.value)];
      case "break":
      case "continue":
        return [[each], this.#jumps.get(each.label)?.[each.kind] ?? true];
      case "if": {
        const [[body, ifTrue], [otherwise, ifFalse]] = [
          this.block(each.body, isRead),
          this.block(each.otherwise, isRead),
        ];
        const [test, isLive] = this.#condition(each.test, ifTrue, ifFalse);
        return [[{ ...each, test, body, otherwise }], isLive];
      }
      case "switch": {
        const arms = each.cases.map((arm) => [arm, ...this.block(arm.body, isRead)] as const);
        const cases = arms.map(([arm, body]) => ({ ...arm, body }));
        return [[{ ...each, cases }], this.#reads(each.subject) || arms.some(([, , isLive]) => isLive)];
      }
      case "while":
      case "for":
      case "forOf": {
        const [loop, isLive] = this.#loop(each, isRead);
        return [[loop], isLive];
      }
      case "block":
      case "try":
      case "function":
      case "library": {
        if (each.kind === "block") this.#jumps.set(each.label, { break: isRead, continue: false });
        const isApart = each.kind === "function" || each.kind === "library";
        const [body, isLive] = this.block(each.body, isRead && !isApart);
        return [[this.#changes ? Object.assign(each, { body }) : each], isApart ? isRead : isLive];
      }
      default:
        return [[each], isRead];
    }
  }

  /** A block without what is not needed, and whether it reads the status that it starts with. */
  block(block: readonly Statement[], isReadAfter: boolean): [Statement[], boolean] {
    const reversed: Statement[] = [];
    let isRead = isReadAfter;
    for (const each of block.toReversed()) {
      const [statements, isLive] = this.#statement(each, isRead);
      reversed.push(...statements);
      isRead = isLive;
    }
    return [reversed.reverse(), isRead];
  }
}

/** A loop whose last command always succeeds needs no variable for that. */
function dropZeroStatuses(module: Module): void {
  const mayFail = new Set<Binding | undefined>();
  const isZero = (node: TreeNode): boolean => bindingOf(node)?.role === "status" && !mayFail.has(bindingOf(node));
  // An inner loop comes before the place where the outer one takes its status.
  walk(module, (node) => {
    const value = node.kind === "assign" ? (argumentOf(node.value, "setStatus") ?? node.value) : undefined;
    if (node.kind === "assign" && value && !isLiteral(value, 0) && !isZero(value)) mayFail.add(bindingOf(node.target));
  });

  rewrite(module, (node, parent) => {
    if (
      node.kind === "expression" &&
      node.value.kind === "assign" &&
      node.value.target.kind === "member" &&
      isLiteral(node.value.value, 0)
    )
      return statement(literal(0));
    if (node.kind === "return" && isLiteral(argumentOf(withoutAwait(node.value), "checkStatus"), 0))
      return { ...node, value: literal(0) };
    return isZero(node) && !(parent.kind === "assign" && parent.target === node) ? literal(0) : undefined;
  });
}

/** `() => run(pipeline)` is that pipeline. */
function withoutClosure(node: TreeNode): TreeNode | undefined {
  const asked = callOf(node, "succeeds");
  const pipeline = argumentOf(withoutAwait(resultOf(asked?.args[0])), "run");
  return asked && pipeline && !contains(pipeline, ({ kind }) => kind === "await")
    ? { ...asked, args: [pipeline] }
    : undefined;
}

export function unusedStatuses(module: Module, facts: Facts): void {
  if (facts.observesEveryStatus) return;
  dropZeroStatuses(module);
  [module.body] = new Liveness(facts).block(module.body, false);
  rewrite(module, withoutClosure);
}
