// Tells which variable each mention stands for. bash decides that at run time, by which functions are running.

import type { Unit } from "../ir/commands.js";
import { isLoop } from "../ir/commands.js";
import type { Use } from "../ir/words.js";
import type { CallGraph } from "./calls.js";
import type { Access, Flow } from "./flow.js";

export interface VariableSymbol {
  readonly name: string;
  /** The function that it is local to. */
  readonly owner: Unit | undefined;
  readonly accesses: Access[];
  readonly writes: Access[];
  /** Something other than its own mentions may read it, so the runtime has to keep it. */
  isShared: boolean;
  /** Something other than its own mentions may write it, or it has attributes that change what is written. */
  isVolatile: boolean;
}

/** The variables that bash, the C library or the standard tools read or write by themselves. */
const SPECIAL = new RegExp(
  `^(?:[-!_]|(?:BASH|LC_|LD_|DYLD_|COMP_|PIPEWRIGHT_|GREP_|XZ_|LS_|EPOCH|PS\\d$).*|.*BLOCK_?SIZE|${[
    "IFS PATH CDPATH HOME PWD OLDPWD OPTIND OPTARG OPTERR REPLY MAPFILE RANDOM SRANDOM SECONDS LINENO FUNCNAME FUNCNEST",
    "PIPESTATUS DIRSTACK GROUPS UID EUID PPID HOSTNAME HOSTTYPE OSTYPE MACHTYPE SHELL SHELLOPTS SHLVL TERM GLOBIGNORE",
    "TIMEFORMAT LANG LANGUAGE TZ TMPDIR POSIXLY_CORRECT COLUMNS TAR_OPTIONS TAPE GZIP BZIP BZIP2 QUOTING_STYLE TIME_STYLE",
    "VERSION_CONTROL SIMPLE_BACKUP_SUFFIX",
  ]
    .join(" ")
    .replaceAll(" ", "|")})$`,
);

export const isSpecial = (name: string): boolean => SPECIAL.test(name);

/** Names that programs are likely to find in their environment. */
export const looksInherited = (name: string): boolean => !/[a-z]/.test(name) || /_proxy$|^npm_/.test(name);

export class Symbols {
  readonly all: VariableSymbol[] = [];
  readonly #byUse = new Map<Use, VariableSymbol>();
  readonly #byName = new Map<string, Map<Unit | undefined, VariableSymbol>>();

  constructor(flow: Flow, graph: CallGraph) {
    for (const access of flow.accesses.values()) {
      const symbol = this.#symbol(access.use.name, access.isLocal ? access.unit : undefined);
      symbol.accesses.push(access);
      if (access.stored) symbol.writes.push(access);
      this.#byUse.set(access.use, symbol);
    }
    for (const group of this.#byName.values()) {
      const global = group.get(undefined);
      const users = new Set(global?.accesses.map(({ unit }) => unit));
      const set = graph.setOf(users);
      for (const [owner, symbol] of group) {
        // A mention that is not sure to be local may be of this function's variable, if that is running.
        if (!global || !owner || !(users.has(owner) || graph.reachesAny(owner, set))) continue;
        for (const each of [symbol, global]) each.isShared = each.isVolatile = true;
      }
    }
  }

  #symbol(name: string, owner: Unit | undefined): VariableSymbol {
    const group = this.#byName.get(name) ?? new Map<Unit | undefined, VariableSymbol>();
    const known = group.get(owner);
    if (known) return known;
    const symbol = { name, owner, accesses: [], writes: [], isShared: isSpecial(name), isVolatile: isSpecial(name) };
    this.all.push(symbol);
    this.#byName.set(name, group.set(owner, symbol));
    return symbol;
  }

  of(use: Use): VariableSymbol {
    return this.#byUse.get(use) as VariableSymbol;
  }

  /** The mentions of all variables of a name. */
  accessesOf(name: string): Access[] {
    return this.named(name).flatMap(({ accesses }) => accesses);
  }

  named(name: string): VariableSymbol[] {
    return [...(this.#byName.get(name)?.values() ?? [])];
  }
}

/** The reads that come before every write. As in `NAME=${NAME:-default}`, these can only mean the environment. */
export function earlyReads(accesses: readonly Access[]): Access[] {
  if (accesses.some(({ unit, stored }) => stored && unit.role !== "script")) return [];
  const first = accesses.findIndex(({ stored }) => stored);
  return accesses
    .slice(0, Math.max(first, 0))
    .filter(({ unit, around }) => unit.role === "script" && !around.some(isLoop));
}
