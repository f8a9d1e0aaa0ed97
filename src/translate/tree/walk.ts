import type { Statement, TreeNode } from "./nodes.js";

/** Gives a node to put in the child's place, or nothing. */
type Visit = (node: TreeNode, parent: TreeNode) => unknown;

function visitList(list: unknown[], parent: TreeNode, visit: Visit): void {
  for (let index = 0; index < list.length; index++) {
    const value = list[index];
    if (Array.isArray(value)) visitList(value, parent, visit);
    else if (typeof value === "object") list[index] = visit(value as TreeNode, parent) ?? value;
  }
}

function visitOne<Child extends TreeNode | undefined>(child: Child, parent: TreeNode, visit: Visit): Child {
  return ((child && visit(child, parent)) ?? child) as Child;
}

/** In the order that they run. The fields are spelled out, since most of a translation's time is spent here. */
function visitChildren(parent: object, visit: Visit): void {
  const node = parent as TreeNode;
  switch (node.kind) {
    case "literal":
    case "import":
    case "reference":
      return;
    case "call":
      node.callee = visitOne(node.callee, node, visit);
      visitList(node.args, node, visit);
      return;
    case "expression":
    case "await":
    case "spread":
    case "declare":
    case "return":
    case "throw":
      node.value = visitOne(node.value, node, visit);
      return;
    case "assign":
      node.target = visitOne(node.target, node, visit);
      node.value = visitOne(node.value, node, visit);
      return;
    case "binary":
      node.left = visitOne(node.left, node, visit);
      node.right = visitOne(node.right, node, visit);
      return;
    case "shellCommand":
      visitList([node.env, node.words, node.redirections], node, visit);
      return;
    default:
      visitFields(node, visit);
  }
}

/** The fields of each of the rarer kinds of node that hold other nodes, or lists of them. */
const FIELDS = new Map<string, readonly string[]>(
  Object.entries({
    template: ["parts"],
    tagged: ["tag", "pieces"],
    arrow: ["body"],
    newMap: ["entries"],
    member: ["object"],
    index: ["object", "index"],
    unary: ["operand"],
    update: ["target"],
    conditional: ["test", "yes", "no"],
    array: ["items"],
    object: ["entries"],
    shell: ["commands"],
    function: ["body"],
    if: ["test", "body", "otherwise"],
    while: ["test", "body"],
    for: ["start", "test", "step", "body"],
    forOf: ["target", "items", "body"],
    switch: ["subject", "cases"],
    case: ["tests", "body"],
    block: ["body"],
    try: ["body", "otherwise"],
    library: ["body"],
    module: ["body"],
  } satisfies { [Kind in TreeNode["kind"]]?: string[] }),
);

function visitFields(node: TreeNode, visit: Visit): void {
  const fields = node as unknown as Record<string, unknown>;
  if (Array.isArray(node)) visitList(node, node, visit);
  for (const field of FIELDS.get(node.kind) ?? []) {
    const value = fields[field];
    if (Array.isArray(value)) visitList(value, node, visit);
    else if (value) fields[field] = visit(value as TreeNode, node) ?? value;
  }
}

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
    if (FIELDS.get(node.kind)?.includes("body") && "body" in node) node.body = change(node.body, node);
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
