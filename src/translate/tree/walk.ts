import type { Statement, TreeNode } from "./nodes.js";

const isOpaque = (key: string): boolean =>
  key === "about" || key === "binding" || key === "bindings" || key === "label";

type Holder = Record<string | number, unknown>;

function eachSlot(holder: object, visit: (node: TreeNode, holder: Holder, key: string | number) => void): void {
  const slot = (key: string | number): void => {
    const value = (holder as Holder)[key];
    if (typeof value !== "object" || value === null) return;
    if (Array.isArray(value)) eachSlot(value, visit);
    else visit(value as TreeNode, holder as Holder, key);
  };
  if (Array.isArray(holder)) for (let index = 0; index < holder.length; index++) slot(index);
  else for (const key in holder) if (!isOpaque(key)) slot(key);
}

export function forEachChild(parent: object, visit: (node: TreeNode) => void): void {
  eachSlot(parent, visit);
}

/** Visits all that is inside `root`, outermost first. `false` passes over the inside of a node. */
export function walk(root: object, visit: (node: TreeNode, parent: TreeNode) => unknown): void {
  eachSlot(root, (node) => {
    if (visit(node, root as TreeNode) !== false) walk(node, visit);
  });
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
  eachSlot(root, (node, holder, key) => {
    rewrite(node, change);
    holder[key] = change(node, root as TreeNode) ?? node;
  });
}

/** Replaces each list of statements, innermost first. */
export function rewriteBlocks(root: TreeNode, change: (block: Statement[], owner: TreeNode) => Statement[]): void {
  eachSlot(root, (node) => rewriteBlocks(node, change));
  if ("body" in root) root.body = change(root.body, root);
  if ("otherwise" in root) root.otherwise = change(root.otherwise, root);
}

/** Replaces each statement with any number of them. `undefined` keeps it. */
export function rewriteStatements(
  root: TreeNode,
  change: (statement: Statement, owner: TreeNode) => Statement[] | undefined,
): void {
  rewriteBlocks(root, (block, owner) => block.flatMap((each) => change(each, owner) ?? each));
}
