import { accessSync, constants, statSync } from "node:fs";
import { show } from "../base/show.js";
import { isError } from "../base/types.js";

interface Permissions {
  has(scope: string, resource?: string): boolean;
}

/** Node's permission model, if it is on. */
function permissions(): Permissions | undefined {
  return Reflect.get(process, "permission");
}

export function isRestricted(): boolean {
  return permissions() !== undefined;
}

/** Whether the permission model, if it is on, allows something. */
export function isPermitted(scope: "fs.read" | "fs.write" | "net" | "worker", resource?: string): boolean {
  if (scope === "net" && !process.allowedNodeEnvironmentFlags.has("--allow-net")) return true;
  return permissions()?.has(scope, resource) ?? true;
}

const FLAGS: Readonly<Record<string, string>> = {
  FileSystemRead: "--allow-fs-read",
  FileSystemWrite: "--allow-fs-write",
  ChildProcess: "--allow-child-process",
  Net: "--allow-net",
};

/** `accessSync`, but Deno wants --allow-sys for that. Without it, the call that follows finds out instead. */
export function checkAccess(path: string, mode: number): void {
  try {
    accessSync(path, mode);
  } catch (error) {
    if (!isError(error) || error.name !== "NotCapable") throw error;
    if (mode === constants.X_OK && (statSync(path).mode & 0o111) === 0) throw error;
  }
}

/** If a runtime's sandbox hides a path from the script: which sandbox that is, and the flag that shows it. */
export function hiddenBy(path: string): { readonly sandbox: string; readonly flag: string } | undefined {
  if (!isPermitted("fs.read", path)) return { sandbox: "Node's permission model", flag: "--allow-fs-read" };
  const state = Reflect.get(globalThis, "Deno")?.permissions.querySync({ name: "read", path }).state;
  return state && state !== "granted" ? { sandbox: "Deno", flag: "--allow-read" } : undefined;
}

/** What to do about an ERR_ACCESS_DENIED. */
export function permissionAdvice(error: unknown): string {
  const { permission = "", resource } = error as { permission?: string; resource?: string };
  const flag = FLAGS[permission] ?? "--allow-child-process, --allow-fs-read and --allow-fs-write";
  const argument = resource && permission.startsWith("FileSystem") ? ` for ${show(resource)}` : "";
  return `Node's permission model denies it. Pass ${flag}${argument}`;
}
