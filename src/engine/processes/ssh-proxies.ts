import type { ProcessSnapshot } from "./snapshot.js";
import type { ProcessEntry } from "./table.js";
import { linkKey } from "./table.js";

/**
 * Those of some processes through which a shared ssh master reaches its host, as with ProxyJump. The first client starts
 * them, but they serve all. They are known by reading from the master and writing to it, over pipes that are not `ours`.
 */
export function sshProxiesAmong(
  snapshot: ProcessSnapshot,
  candidates: Iterable<ProcessEntry>,
  ours: () => ReadonlySet<string | undefined>,
): ProcessEntry[] {
  const masters = snapshot.sshMasters();
  if (masters.length === 0) return [];
  const held = new Set(masters.flatMap(({ pid }) => snapshot.table.pipesOf(pid)));
  const known = ours();
  return [...candidates].filter(({ pid }) => {
    const ends = snapshot.table.pipesOf(pid);
    const meetsMaster = (side: "read" | "write"): boolean =>
      ends.some((end) => {
        const link = end.slice(end.indexOf(" ") + 1);
        const opposite = linkKey(link, side === "read" ? "write" : "read");
        return end === linkKey(link, side) && link.startsWith("pipe:") && !known.has(link) && held.has(opposite);
      });
    return meetsMaster("read") && meetsMaster("write");
  });
}
