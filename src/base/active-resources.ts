// Tells the timers and processes that keep the script alive for the library from those that do so for its user.

/** Each of the library's, with Node's name for its type. */
const own = new Map<object, string>();

export function setActive(resource: object, type: "Timeout" | "ProcessWrap", isActive: boolean): void {
  if (isActive) own.set(resource, type);
  else own.delete(resource);
}

/** As `process.getActiveResourcesInfo()`, without the library's. */
export function foreignResources(): string[] {
  const left = new Map<string, number>();
  for (const type of own.values()) left.set(type, (left.get(type) ?? 0) + 1);
  return process.getActiveResourcesInfo().filter((type) => {
    const count = left.get(type) ?? 0;
    left.set(type, count - 1);
    return count <= 0;
  });
}
