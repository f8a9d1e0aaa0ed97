// All that a module can import from the runtime, and what the compiler knows of each. A test compares it with the exports.

export interface Properties {
  /** The type of its value, or of what its promise resolves with. */
  readonly gives?: "string" | "number" | "bigint" | "boolean";
  readonly resolves?: "string" | "number" | "boolean";
  /** It resolves with a status. A `checked` one sets `$?` and applies `set -e`; a `passing` one leaves that to the code in it. */
  readonly command?: "checked" | "passing";
  /** Leaving a call out changes nothing. */
  readonly isPure?: true;
  /** The script does not go on after it. */
  readonly ends?: true;
}

type Names<Line extends string> = Line extends `${infer First} ${infer Rest}` ? First | Names<Rest> : Line;

/** The functions that some lines name, all with the same properties. */
function having<Line extends string>(properties: Properties, ...lines: Line[]): Record<Names<Line>, Properties> {
  const names = lines.flatMap((line) => line.split(" "));
  return Object.fromEntries(names.map((name) => [name, properties])) as Record<Names<Line>, Properties>;
}

export const RUNTIME_FUNCTIONS = {
  ...having(
    { command: "checked" },
    "background builtin call cd checkStatus checkTest declare echo invoke kill pipe popd printf pushd pwd read",
    "redirectScript run shift sourceOrExit subshell wait withScope",
  ),
  ...having({ command: "passing" }, "redirect time"),
  ...having({ ends: true }, "abort exec exit failLine"),
  ...having({ gives: "bigint" }, "divide int power remainder"),
  ...having({ gives: "bigint", isPure: true }, "wrap"),
  ...having(
    { gives: "boolean" },
    "attempt chdir differs hasCommand isSet matchesRegex popDir pushDir sortsBefore test tested",
  ),
  ...having({ gives: "boolean", isPure: true }, "exists isDirectory isFile matches"),
  ...having({ gives: "number" }, "regexStatus setStatus testStatus toInteger toStatus"),
  ...having({ gives: "number", isPure: true }, "exitCodeOf lastStatus lengthOf"),
  ...having(
    { gives: "string" },
    "basename dirname format home lastJob lowerCase orEmpty passOn removePrefix removeSuffix replace substring",
    "trimBlanks trimNewlines withEscapes upperCase",
  ),
  ...having({ gives: "string", isPure: true }, "joinFields osType pidOf"),
  ...having({ isPure: true }, "elements escapePattern expandPattern findMatch missing quoted splitLine splitWords"),
  ...having({ resolves: "boolean" }, "succeeds"),
  ...having({ resolves: "number" }, "subshellStatus waitFor"),
  ...having({ resolves: "string" }, "capture captureChecked fileText subshellOutput"),
  ...having(
    {},
    "arrays asData ask atLine attemptAsync attributesOf beginCondition beginEnv beginParams beginRedirect",
    "checkSignals checkStop cmd complain declarationOf defineFunctions echoText element elementAt env escapeRegex",
    "escapeReplacement expandBackslashes exportVariables fields getopts inSubshell indirect indirectList inputFrom",
    "inputLines joined keptInModule local locateScript maps nameIn noMoreOptions optional outputTo params",
    "pathBeside printFile range readAll readFields readLine readLines readSettings readWords reexport refuseToStart",
    "required runningScript setArray setElement setItem setLoopVariable setNegated setOptions setVariable sh",
    "singleQuoted skipExitTrap skipLine sliceList sourceSettings split statusBeforeTrap statusFrom subscripts",
    "succeed takeOptions targetOf toNumber trap unset unsetElement variableNames vars warnIfInherited withEnv",
    "withGaps withMatch",
  ),
};

export type RuntimeName = keyof typeof RUNTIME_FUNCTIONS;

/** The globals that convert a value. */
export const CONVERSIONS = {
  String: { gives: "string", isPure: true },
  Number: { gives: "number", isPure: true },
  BigInt: { gives: "bigint", isPure: true },
} as const satisfies Record<string, Properties>;

export type CalleeName = RuntimeName | keyof typeof CONVERSIONS;

const CALLEES: Readonly<Record<CalleeName, Properties>> = { ...RUNTIME_FUNCTIONS, ...CONVERSIONS };

export const propertiesOf = (name: CalleeName | undefined): Properties => (name ? CALLEES[name] : {});

export const namesWith = (test: (properties: Properties) => unknown): CalleeName[] =>
  (Object.keys(CALLEES) as CalleeName[]).filter((name) => test(CALLEES[name]));
