import type { Statement, TreeNode } from "./nodes.js";

const PAIR = ["left", "right"];
const VALUE = ["value"];
const BODY = ["body"];

/** The fields of each kind of node that hold other nodes, or lists of them, in the order that they run. */
const CHILDREN: { readonly [Kind in TreeNode["kind"]]?: readonly string[] } = {
  template: ["parts"],
  call: ["callee", "args"],
  arrow: BODY,
  newMap: ["entries"],
  member: ["object"],
  index: ["object", "index"],
  unary: ["operand"],
  update: ["target"],
  binary: PAIR,
  conditional: ["test", "yes", "no"],
  assign: ["target", "value"],
  await: VALUE,
  spread: VALUE,
  array: ["items"],
  object: ["entries"],
  shell: ["commands"],
  shellCommand: ["env", "words", "redirections"],
  expression: VALUE,
  declare: VALUE,
  function: BODY,
  if: ["test", "body", "otherwise"],
  while: ["test", "body"],
  for: ["start", "test", "step", "body"],
  forOf: ["target", "items", "body"],
  switch: ["subject", "cases"],
  case: ["tests", "body"],
  block: BODY,
  try: ["body", "otherwise"],
  return: VALUE,
  library: BODY,
  module: BODY,
};

const fieldsOf = new Map<string, readonly string[]>(Object.entries(CHILDREN));

/** Gives a node to put in the child's place, or nothing. */
type Visit = (node: TreeNode, parent: TreeNode) => unknown;

function visitList(list: unknown[], parent: TreeNode, visit: Visit): void {
  for (let index = 0; index < list.length; index++) {
    const value = list[index];
    if (Array.isArray(value)) visitList(value, parent, visit);
    else if (typeof value === "object") list[index] = visit(value as TreeNode, parent) ?? value;
  }
}

function visitChildren(parent: object, visit: Visit): void {
  const node = parent as TreeNode & Record<string, unknown>;
  if (Array.isArray(parent)) visitList(parent, node, visit);
  for (const field of fieldsOf.get(node.kind) ?? NO_FIELDS) {
    const value = node[field];
    if (Array.isArray(value)) visitList(value, node, visit);
    else if (value) node[field] = visit(value as TreeNode, node) ?? value;
  }
}

const NO_FIELDS: readonly string[] = [];

export function forEachChild(parent: object, visit: (node: TreeNode) => void): void {
  visitChildren(parent, (node) => void visit(node));
}

/** Visits all that is inside `root`, outermost first. `false` passes over the inside of a node. */
export function walk(root: object, visit: (node: TreeNode, parent: TreeNode) => unknown): void {
  const step: Visit = (node, parent) => void (visit(node, parent) !== false && visitChildren(node, step));
  visitChildren(root, step);
}

export const isFunction = (node: TreeNode): boolean => node.kind === "arrow" || node.kind === "function";

/** Whether `test` holds for `root` or for something inside it. */
export function contains(root: object | undefined, test: (node: TreeNode) => unknown, entersFunctions = true): boolean {
  let found = false;
  walk([root], (node) => {
    found ||= Boolean(test(node));
    return !found && (entersFunctions || !isFunction(node));
  });
  return found;
}

export const awaits = (root: object | undefined): boolean =>
  contains(root, (node) => node.kind === "await" || (node.kind === "forOf" && node.isAsync), false);

/** Replaces nodes in place, innermost first. `undefined` keeps a node. */
export function rewrite(root: object, change: (node: TreeNode, parent: TreeNode) => TreeNode | undefined): void {
  const step: Visit = (node, parent) => {
    visitChildren(node, step);
    return change(node, parent);
  };
  visitChildren(root, step);
}

/** Replaces each list of statements, innermost first. */
export function rewriteBlocks(root: TreeNode, change: (block: Statement[], owner: TreeNode) => Statement[]): void {
  const step = (node: TreeNode): undefined => {
    visitChildren(node, step);
    const fields = fieldsOf.get(node.kind);
    if (fields?.includes("body") && "body" in node) node.body = change(node.body, node);
    if (node.kind === "if" || node.kind === "try") node.otherwise = change(node.otherwise, node);
  };
  step(root);
}

/** Replaces each statement with any number of them. `undefined` keeps it. */
export function rewriteStatements(
  root: TreeNode,
  change: (statement: Statement, owner: TreeNode) => Statement[] | undefined,
): void {
  rewriteBlocks(root, (block, owner) => {
    const result: Statement[] = [];
    for (const each of block) {
      const changed = change(each, owner);
      if (!changed) result.push(each);
      else for (const one of changed) result.push(one);
    }
    return result;
  });
}
