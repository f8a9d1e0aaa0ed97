// The build gives this file a bundle of its own, and has all others load Node's modules through it.
// That is because a bundler's ES module output has no `require`.
import type * as Module from "node:module";

let ownRequire: NodeJS.Require | undefined;

/** Called by the entry points that bundlers use, where only an `import` can reach `node:module`. */
export function useRequire(create: typeof Module.createRequire, location: string | undefined): void {
  ownRequire ??= create(location ?? ownLocation());
}

export function ownLocation(): string {
  if (typeof __filename === "string") return __filename;
  const script = process.argv[1] ?? "";
  return /^(?:\/|\w:)/.test(script) ? script : process.execPath;
}

/** Loads an installed package in a way that bundlers do not follow, as a native addon needs. */
export function requireUnbundled(name: string): unknown {
  if (!ownRequire) {
    const module: Pick<typeof Module, "createRequire"> =
      process.getBuiltinModule?.("node:module") ?? require("node:module");
    ownRequire = module.createRequire(ownLocation());
  }
  return ownRequire(name);
}

export function requireBuiltin<Exports>(name: string): Exports {
  return (process.getBuiltinModule?.(name) ?? requireUnbundled(name)) as Exports;
}
