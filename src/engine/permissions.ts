import { show } from "../base/show.js";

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
export function isPermitted(scope: "fs.read" | "fs.write" | "net", resource?: string): boolean {
  if (scope === "net" && !process.allowedNodeEnvironmentFlags.has("--allow-net")) return true;
  return permissions()?.has(scope, resource) ?? true;
}

const FLAGS: Readonly<Record<string, string>> = {
  FileSystemRead: "--allow-fs-read",
  FileSystemWrite: "--allow-fs-write",
  ChildProcess: "--allow-child-process",
  Net: "--allow-net",
};

/** What to do about an ERR_ACCESS_DENIED. */
export function permissionAdvice(error: unknown): string {
  const { permission = "", resource } = error as { permission?: string; resource?: string };
  const flag = FLAGS[permission] ?? "--allow-child-process, --allow-fs-read and --allow-fs-write";
  const argument = resource && permission.startsWith("FileSystem") ? ` for ${show(resource)}` : "";
  return `Node's permission model denies it. Pass ${flag}${argument}`;
}
