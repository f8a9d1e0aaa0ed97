// Scripts that are translated together. One that the others source becomes a module, which they import.

import { basename, dirname, join, relative, sep } from "node:path";
import type { Facts } from "./analyse/index.js";
import { analyse } from "./analyse/index.js";
import type { Form, Script, SpecifierOf, WithLibraries } from "./compile.js";
import { compile, faithful, idiomatic, withNotes } from "./compile.js";
import type { Note, Style, Translation } from "./findings.js";
import type { Written } from "./idiomatic/index.js";
import { emitIdiomatic } from "./idiomatic/index.js";
import { mergeLibraries } from "./idiomatic/merged-libraries.js";
import type { ActionOf, ScriptTree } from "./ir/commands.js";
import type { Node } from "./ir/walk.js";
import { contains, forEachNode, hasKind, nodesOf } from "./ir/walk.js";
import { lower } from "./lower/index.js";

export interface Member extends Script {
  readonly path: string;
  readonly module: string;
  /** Something runs it, so it is no library even if it is sourced too. */
  readonly isRun?: boolean;
}

export interface Joint extends Translation {
  /** A `copied` library is inside the modules that source it, and its own module serves none of them. */
  readonly role: "script" | "shared" | "copied";
  /** The literal text in the script's words, once its calls have been pointed at modules. */
  readonly texts: readonly string[];
}

const between = (folder: string, path: string): string => relative(folder, path).replaceAll(sep, "/");

/** Why a file cannot be a module for this script, if there is a reason. */
function obstacleIn(program: ScriptTree, library: string, style: Style): string | undefined {
  const isOwn = (node: Node): boolean => node.kind === "include" && node.library === library;
  const inclusions: ActionOf<"include">[] = [];
  forEachNode(program.main, (node) => isOwn(node) && inclusions.push(node as ActionOf<"include">));
  const [only, more] = inclusions;
  if (!only || more)
    return more ? "it is sourced more than once" : "it is sourced with arguments, or under a name that may change";
  if (contains(only.branches, (node) => node.kind === "include" && Boolean(node.library)))
    return "it sources another library";
  if (hasKind(only.branches, "unsupported")) return "it has a hole";
  return style === "faithful" && contains(nodesOf(program.main.body, "unit"), isOwn)
    ? "it is sourced inside a function"
    : undefined;
}

class Group {
  readonly #members: readonly Member[];
  readonly #form: Form;
  /** Each member's program, with its libraries copied in. */
  readonly #programs: readonly ScriptTree[];
  readonly #users: readonly Member[];
  /** The libraries that may still be shared, and why each of the others is not. */
  readonly #libraries: Set<string>;
  readonly #copied = new Map<string, string>();
  readonly #done = new Map<Member, Translation>();
  readonly #shared = new Map<string, Pick<Translation, "code" | "style">>();

  constructor(members: readonly Member[], form: Form) {
    [this.#members, this.#form] = [members, form];
    this.#programs = members.map((each) => lower(each.text, each));
    const sourced = new Set(this.#programs.flatMap((program) => [...program.sourced.keys()]));
    this.#users = members.filter(({ path, isRun }) => isRun || !sourced.has(path));
    this.#libraries = new Set(members.filter((each) => !this.#users.includes(each)).map(({ path }) => path));
  }

  #moduleOf(path: string): string {
    return (this.#members.find((each) => each.path === path) as Member).module;
  }

  #specifiersIn({ module }: Member): SpecifierOf {
    return (library) => between(dirname(module), this.#moduleOf(library)).replace(/^(?!\.\.\/)/, "./");
  }

  #copy(library: string, reason: string): void {
    this.#libraries.delete(library);
    this.#copied.set(library, reason);
  }

  /** The programs of some scripts, once each library that is left can be a module for all of them. */
  #lowered(users: readonly Member[], style: Style): ScriptTree[] {
    for (;;) {
      const programs = users.map((each) => lower(each.text, { ...each, libraries: this.#libraries }));
      const [blocked] = [...this.#libraries].flatMap((library) =>
        programs.flatMap((program) => {
          const reason = program.sourced.has(library) && obstacleIn(program, library, style);
          return reason ? { library, reason } : [];
        }),
      );
      if (!blocked) return programs;
      this.#copy(blocked.library, blocked.reason);
    }
  }

  #finish(
    user: Member,
    { sourced }: ScriptTree,
    built: WithLibraries,
    more: readonly Note[],
    parts?: Written["copied"],
  ): void {
    for (const [library, code] of built.libraries) this.#shared.set(library, { code, style: built.style });
    const notes = [...sourced].flatMap(([library, { line, text }]): Note[] => {
      const names = parts?.get(library)?.map((name) => name || "its own commands") ?? [];
      const reason = this.#copied.get(library) ?? "this script has no idiomatic form otherwise";
      if (names.length > 0) {
        const why = "which share variables or functions with this script";
        return [
          {
            line,
            text,
            reason: `Parts of ${basename(library)} are copied into this module: ${names.join(", ")}, ${why}.`,
          },
        ];
      }
      const isLeft = built.libraries.has(library) || !this.#members.some(({ path }) => path === library);
      return isLeft
        ? []
        : [{ line, text, reason: `${basename(library)} is copied into this module, because ${reason}.` }];
    });
    this.#done.set(user, withNotes(built, [...more, ...notes]));
  }

  /** Writes the scripts that have an idiomatic form. Gives what prevents that for the others. */
  #writeIdiomatic(): Map<Member, Note> {
    const obstacles = new Map<Member, Note>();
    const written = this.#lowered(this.#users, "idiomatic").flatMap((program, index): [Member, Facts, Written][] => {
      const user = this.#users[index] as Member;
      // Less is known of a library's variables, so a copy of it may succeed.
      for (const each of [() => program, ...(program.sourced.size > 0 ? [() => lower(user.text, user)] : [])]) {
        const facts = analyse(each());
        const outcome = emitIdiomatic(facts);
        if ("module" in outcome) return [[user, facts, outcome]];
        obstacles.set(user, outcome.obstacle);
      }
      return [];
    });
    for (const path of this.#libraries) {
      const shares = written.flatMap(([user, , { module }]) =>
        module.body.flatMap((library) =>
          library.kind === "library" && library.path === path
            ? {
                module,
                library,
                fromLibrary: (each: string) => between(dirname(this.#moduleOf(path)), join(dirname(user.module), each)),
              }
            : [],
        ),
      );
      mergeLibraries(shares);
    }
    for (const [user, facts, each] of written)
      this.#finish(user, facts.program, idiomatic(facts, each, this.#form, this.#specifiersIn(user)), [], each.copied);
    for (const path of this.#shared.keys()) this.#copy(path, "its module is in the idiomatic style");
    return obstacles;
  }

  #writeFaithful(users: readonly Member[], obstacles: ReadonlyMap<Member, Note>): void {
    const programs = this.#lowered(users, "faithful");
    const shares = (program: ScriptTree): boolean => [...this.#libraries].some((each) => program.sourced.has(each));
    // A library is written for all that any of its users does.
    const assumed = programs.filter(shares).flatMap((program) => [...analyse(program).features]);
    const built = programs.map((program, index) =>
      faithful(
        analyse(program, shares(program) ? assumed : []),
        this.#form,
        this.#specifiersIn(users[index] as Member),
      ),
    );
    const differing = [...this.#libraries].find(
      (library) => new Set(built.flatMap((each) => each.libraries.get(library) ?? [])).size > 1,
    );
    if (differing) {
      this.#copy(differing, "it depends on the functions or variables of the scripts that source it");
      this.#writeFaithful(users, obstacles);
    } else
      for (const [index, user] of users.entries())
        this.#finish(
          user,
          programs[index] as ScriptTree,
          built[index] as WithLibraries,
          [obstacles.get(user) ?? []].flat(),
        );
  }

  write(): Joint[] {
    const obstacles = this.#form.style === "idiomatic" ? this.#writeIdiomatic() : new Map<Member, Note>();
    this.#writeFaithful(
      this.#users.filter((each) => !this.#done.has(each)),
      obstacles,
    );
    return this.#members.map((member, index): Joint => {
      const texts = nodesOf((this.#programs[index] as ScriptTree).main, "text").map(({ text }) => text);
      const [own, shared] = [this.#done.get(member), this.#shared.get(member.path)];
      if (own) return { ...own, texts, role: "script" };
      if (shared) return { ...shared, holes: [], notes: [], assumptions: [], programs: [], texts, role: "shared" };
      return { ...compile(member, this.#form), texts, role: "copied" };
    });
  }
}

/** Gives the outcome for each script, in order. */
export const compileTogether = (members: readonly Member[], form: Form): Joint[] => new Group(members, form).write();
