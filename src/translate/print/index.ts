// The last stage: from the tree to text.

import { declaredBy } from "../tree/match.js";
import type { Binding, Module, Statement } from "../tree/nodes.js";
import { walk } from "../tree/walk.js";
import { viewName } from "./expression-printer.js";
import type { Doc } from "./layout.js";
import { group, join, layOut, line, newLine, packed } from "./layout.js";
import { nameBindings } from "./names.js";
import { widenComparisons } from "./narrowing.js";
import { Printer } from "./printer.js";
import { quoteString } from "./quoting.js";

const RUNTIME = "pipewright/runtime";

/** The exports of the runtime that some code uses. */
export function importsOf(root: object): Set<string> {
  const names = new Set<string>();
  walk(root, (node) => {
    if (node.kind === "import") names.add(node.name);
    else if (node.kind === "variable") names.add(viewName(node.view));
    else if (node.kind === "params" || node.kind === "shell") names.add(node.kind === "shell" ? "sh" : "params");
    else if (node.kind === "template" && node.tag) names.add(node.tag);
  });
  return names;
}

/** What some code imports from Node and from the main library, by where it comes from. */
function externalsOf(root: object): Map<string, Set<string>> {
  const found = new Map<string, Set<string>>();
  walk(
    root,
    (node) => void (node.kind === "external" && found.set(node.from, new Set(found.get(node.from)).add(node.name))),
  );
  return found;
}

const namesFrom = (root: object): string[] => [...externalsOf(root).values()].flatMap((each) => [...each]);

function importLine(names: readonly string[], from: string): Doc[] {
  const plain = (name: string): string => name.replace("type ", "");
  const sorted = names.toSorted((a, b) => plain(a).localeCompare(plain(b), "en"));
  return names.length === 0 ? [] : [group(packed("import {", sorted, `} from ${quoteString(from)};`, line))];
}

/** The comment that a module opens with stays above its imports. */
function printFile(
  body: readonly Statement[],
  names: ReadonlyMap<Binding, string>,
  compared: ReadonlySet<Binding>,
  moreImports: readonly Doc[],
  { isLibrary = false, hasTypes = true }: { isLibrary?: boolean; hasTypes?: boolean | undefined },
): string {
  const printer = new Printer(names, compared, hasTypes);
  const firstCode = body.findIndex(({ kind }) => kind !== "comment" && kind !== "blank");
  const cut = body.slice(0, Math.max(firstCode, 0)).findLastIndex(({ kind }) => kind === "blank") + 1;
  const [header, code] = [printer.statements(body.slice(0, cut)), printer.statements(body.slice(cut), isLibrary)];
  const text = layOut(code);
  // A pattern that stands in an `sh` template needs no import, so the printer has the last word on what is used.
  const used = [...importsOf(body.filter(({ kind }) => kind !== "library"))].filter(
    (name) => !["fields", "quoted"].includes(name) || printer.hasPrinted(name),
  );
  const externals = externalsOf(body.filter(({ kind }) => kind !== "library"));
  for (const name of printer.libraryTypes) externals.get("pipewright")?.add(`type ${name}`);
  const imports = [
    ...[...externals].sort().flatMap(([from, each]) => importLine([...each], from)),
    ...importLine([...used, ...[...printer.types].map((name) => `type ${name}`)], RUNTIME),
    ...moreImports,
  ];
  return `${[layOut(header), layOut(join(newLine, imports)), text].filter((part) => part !== "").join("\n\n")}\n`;
}

export interface Printed {
  readonly code: string;
  /** The code of each shared library, by the path of its script. */
  readonly libraries: Map<string, string>;
}

export interface PrintOptions {
  /** What a library is imported as. */
  readonly specifierOf?: (path: string) => string;
  /** `false` gives JavaScript. */
  readonly hasTypes?: boolean | undefined;
}

export function print(module: Module, { specifierOf = String, hasTypes }: PrintOptions = {}): Printed {
  const compared = widenComparisons(module);
  const libraries = module.body.filter((each) => each.kind === "library");
  // A library's names must not depend on the script that it was translated with.
  const own = libraries.map((library) =>
    nameBindings({ ...module, body: library.body }, [
      ...importsOf(library.body),
      ...namesFrom(library),
      "fields",
      "quoted",
    ]),
  );
  const names = nameBindings(module, [...importsOf(module), ...namesFrom(module)]);
  const referenced = new Set<Binding>();
  walk(module, (node) => (node.kind === "reference" ? void referenced.add(node.binding) : node.kind !== "library"));
  const imports = libraries.flatMap(({ path, body }, index) => {
    const used = body
      .flatMap(declaredBy)
      .flatMap((binding) => (referenced.has(binding) ? [[own[index]?.get(binding), names.get(binding)]] : []));
    return importLine(
      used.map(([exported, local]) => (exported === local ? `${local}` : `${exported} as ${local}`)),
      specifierOf(path),
    );
  });
  return {
    code:
      (module.hasShebang ? "#!/usr/bin/env node\n" : "") +
      printFile(module.body, names, compared, imports, { hasTypes }),
    libraries: new Map(
      libraries.map(({ path, body }, index) => [
        path,
        printFile(body, own[index] as Map<Binding, string>, compared, [], { isLibrary: true, hasTypes }),
      ]),
    ),
  };
}

/** The statements of a module alone, for code that the runtime runs at once. */
export function printBody(module: Module): string {
  return layOut(new Printer(nameBindings(module, importsOf(module)), new Set()).statements(module.body));
}
