import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { ROOT } from "../support/fixtures.js";

const ENTRIES = {
  pipewright: "index",
  "pipewright/testing": "testing/index",
  "pipewright/zx": "zx/index",
  "pipewright/translate": "translate/index",
  "pipewright/runtime": "runtime/index",
};

// A name that the manual shows may go only with an upgrade step. After a deliberate change: npx vitest run public-types --update
test("the public types are those of the checked-in snapshot", async () => {
  const fileOf = (entry) => join(ROOT, `dist/types/${entry}.d.ts`);
  const program = ts.createProgram(Object.values(ENTRIES).map(fileOf), {
    module: ts.ModuleKind.NodeNext,
    noLib: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const print = (symbol) => {
    const typeOnly = ts.isTypeOnlyExportDeclaration(symbol.declarations[0]);
    const texts = (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).declarations.map(
      (node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()),
    );
    return `// ${symbol.name}${typeOnly ? " (type)" : ""}\n${texts.join("\n")}\n`;
  };
  const sections = Object.entries(ENTRIES).map(([name, entry]) => {
    const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(fileOf(entry))));
    return [`==== ${name} ====\n`, ...exports.sort((a, b) => (a.name < b.name ? -1 : 1)).map(print)].join("\n");
  });
  await expect(sections.join("\n")).toMatchFileSnapshot("public-types.txt");
});
