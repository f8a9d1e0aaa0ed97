// The last stage: from the tree to text.

import { headerLength } from "../tree/build.js";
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

/** What some code imports, by where it comes from. */
function importsBySource(root: object): Map<string, Set<string>> {
  const found = new Map([[RUNTIME, new Set<string>()]]);
  const add = (name: string, from = RUNTIME): unknown => found.get(from)?.add(name) ?? found.set(from, new Set([name]));
  walk(root, (node) => {
    if (node.kind === "import") add(node.name);
    else if (node.kind === "external") add(node.name, node.from);
    else if (node.kind === "variable") add(viewName(node.view));
    else if (node.kind === "shell") add("sh");
    else if (node.kind === "template" && node.tag) add(node.tag);
  });
  return found;
}

export const importsOf = (root: object): string[] => [...importsBySource(root).values()].flatMap((names) => [...names]);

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
  const cut = headerLength(body);
  const [header, code] = [printer.statements(body.slice(0, cut)), printer.statements(body.slice(cut), isLibrary)];
  const text = layOut(code);
  const sources = importsBySource(body.filter(({ kind }) => kind !== "library"));
  // A pattern that stands in an `sh` template needs no import, so the printer has the last word on what is used.
  for (const name of ["fields", "quoted"]) if (!printer.hasPrinted(name)) sources.get(RUNTIME)?.delete(name);
  for (const name of printer.types) sources.get(name === "ExitStatus" ? RUNTIME : "pipewright")?.add(`type ${name}`);
  const imports = [...[...sources].sort().flatMap(([from, each]) => importLine([...each], from)), ...moreImports];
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
    nameBindings({ ...module, body: library.body }, [...importsOf(library), "fields", "quoted"]),
  );
  const names = nameBindings(module, importsOf(module));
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
