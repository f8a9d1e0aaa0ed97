// The laws as a file for node:test.

import { quoteString } from "../translate/print/quoting.js";
import type { Law } from "./laws.js";
import type { Verdict } from "./trial.js";

// Tools take a file for an ES module if it has such a line, or a blank before `import.meta`. So neither is written out.
const IMPORTS = [
  ["test", "node:test"],
  ["sh", "pipewright"],
  ["assertEquivalent", "pipewright/testing"],
];
const OWN_URL = "import.meta.url";

const list = (items: readonly string[]): string => `[${items.map(quoteString).join(", ")}]`;
const keyOf = (name: string): string => (/^[A-Za-z_]\w*$/.test(name) ? name : quoteString(name));

function testOf(
  { script, module, folder, sparesStdin, keepsOrder, renaming }: Law,
  { kind, detail, shell, fakes, usual, input }: Verdict,
): string {
  const marks = { agrees: "", differs: "todo", "not exercised": "todo", "not tried": "skip" }[kind];
  const answers = fakes.map(
    (name) => `${keyOf(name)}: ${name === "date" ? '() => ({ stdout: "20000101\\n" })' : "answer"}`,
  );
  const variables = Object.entries(input?.env ?? {}).map(([name, value]) => `${name}: ${quoteString(value)}`);
  const options = [
    `args: ${list(input?.args ?? [])}`,
    `env: {${variables.length > 0 ? ` ${variables.join(", ")} ` : ""}}`,
    `renaming: ${quoteString(renaming)}`,
    ...(folder === "." ? [] : [`cwd: ${quoteString(folder)}`]),
    `fakes: {${answers.length > 0 ? ` ${answers.join(", ")} ` : ""}}`,
    ...(sparesStdin ? [`noStdin: ${list(fakes.map((name) => name.replace(/.*\//, "")))}`] : []),
    ...(keepsOrder ? [] : ["order: false"]),
    ...(kind === "agrees" && usual?.isFailure ? ["allowAllFailing: true"] : []),
    ...(kind === "agrees" && usual?.calls === 0 ? ["failures: false"] : []),
  ];
  return [
    `test(${quoteString(script)}, ${marks && `{ ${marks}: ${quoteString(`${kind}: ${detail}`)} }, `}() =>`,
    `  agrees(${list(shell)}, ${quoteString(script)}, ${quoteString(module)}, {`,
    ...options.map((option) => `    ${option},`),
    "  }));",
  ].join("\n");
}

export function testFileOf(name: string, only: readonly string[], laws: readonly (readonly [Law, Verdict])[]): string {
  return `// Compares each shell script with its module, also with each call failing. Run it with: node --test ${name}
// Give a test arguments, variables and real answers to take it further. Delete it together with its script.
${IMPORTS.map(([name, from]) => `import { ${name} } from "${from}";`).join("\n")}

// Each run is in a copy of these files.
const project = {
  dir: new URL(".", ${OWN_URL}),
  only: ${list(only)},
};

const answer = ({ args, env }) => ({ stdout: \`\${args.includes("--show-toplevel") ? env.HOME : "fake"}\\n\` });

function agrees(shell, script, module, { args, env, cwd, renaming, ...options }) {
  // Each side may print its own name, so sed puts the script's for the module's.
  const side = (program, file) => sh\`\${program} ~/\${file} \${args} | sed -E \${renaming}\`.env(env).cwd(cwd);
  const law = { project, allow: ["kill"], ignore: "$*PID", failures: true, exitCodes: true, ...options };
  return assertEquivalent(side(shell, script), side([process.execPath, "--"], module), law);
}

${laws.map(([law, verdict]) => testOf(law, verdict)).join("\n\n")}
`;
}
