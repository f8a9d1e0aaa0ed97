import type { HereDoc, Redirection } from "unbash";
import type { Expr } from "./code.js";
import { braced, closure, concat, literal, objectCode, textCode } from "./code.js";
import { hole } from "./hole.js";
import { awaited, deliver } from "./statuses.js";
import type { StatusTarget, Translator } from "./translator.js";
import { joined, partSegments, textOfWord } from "./words.js";

export type Destination =
  | { readonly kind: "read" | "write" | "append" | "text"; readonly value: Expr }
  | { readonly kind: "copy"; readonly of: number }
  | { readonly kind: "close" };

export type Redirected = Destination & { readonly fd: number };

function hereDocument(t: Translator, { body, delimiter, operator }: HereDoc): Expr {
  const unescaped = delimiter?.quoted
    ? body.text
    : body.text.replace(/\\([\\$`\n])/g, (_, next) => (next === "\n" ? "" : next));
  const parts =
    body.parts && !delimiter?.quoted ? body.parts.flatMap((part) => partSegments(t, part, true)) : [literal(unescaped)];
  const stripped = (text: string, index: number): string =>
    text.replace(index === 0 ? /^\t+|(?<=\n)\t+/g : /(?<=\n)\t+/g, "");
  return concat(
    parts.map((part, index) =>
      operator === "<<-" && part.literal !== undefined ? literal(stripped(part.literal, index)) : joined(t, part),
    ),
  );
}

function translateOne(t: Translator, node: Redirection): Redirected[] {
  const { descriptor, operator } = node;
  if (descriptor?.type === "FileDescriptorVariable")
    hole("A descriptor that bash picks has no translation. Give it a number.");
  const fd = descriptor?.value ?? (operator.startsWith("<") ? 0 : 1);
  if (node.type === "HereDoc") return [{ fd, kind: "text", value: hereDocument(t, node) }];
  if (!node.target || operator === "<>") return hole("<> has no translation. Open the file with node:fs.");
  if (node.type === "HereString")
    return [{ fd, kind: "text", value: concat([textOfWord(t, node.target), literal("\n")]) }];
  if (node.target.parts?.some(({ type }) => type === "Glob" || type === "BraceExpansion"))
    hole("A pattern cannot name the file of a redirection. Put the name in a variable first.");
  const value = textOfWord(t, node.target);
  if (/^\/dev\/(?:tcp|udp)\//.test((value.parts?.[0] ?? value).literal ?? ""))
    hole("/dev/tcp and /dev/udp exist only inside bash. Use node:net.");
  if (operator === ">&" || operator === "<&") {
    if (value.literal === "-") return [{ fd, kind: "close" }];
    if (/^\d+$/.test(value.literal ?? "")) return [{ fd, kind: "copy", of: Number(value.literal) }];
    if (descriptor || operator === "<&" || !(value.parts ?? [value]).some((part) => /[/.]/.test(part.literal ?? "")))
      hole("A descriptor's number has to be written out.");
  }
  const file: Redirected = {
    fd,
    kind: operator === "<" ? "read" : operator.endsWith(">>") ? "append" : "write",
    value,
  };
  return operator.includes("&") ? [file, { fd: 2, kind: "copy", of: 1 }] : [file];
}

export function translateRedirections(t: Translator, nodes: readonly Redirection[]): Redirected[] {
  return nodes.flatMap((node) => translateOne(t, node));
}

function destinationCode(item: Redirected): string {
  if (item.kind === "copy" || item.kind === "close") return item.kind === "copy" ? String(item.of) : "null";
  const isDefault = item.kind === (item.fd === 0 ? "read" : "write");
  return isDefault || item.kind === "write" ? textCode(item.value) : `{ ${item.kind}: ${textCode(item.value)} }`;
}

/** Objects for the runtime: one, unless a descriptor is set twice. */
export function redirectionObjects(items: readonly Redirected[]): string[] {
  const groups: [string, string][][] = [[]];
  for (const item of items) {
    const key = ["stdin", "stdout", "stderr"][item.fd] ?? `fd${item.fd}`;
    if (groups.at(-1)?.some(([name]) => name === key)) groups.push([]);
    groups.at(-1)?.push([key, destinationCode(item)]);
  }
  return groups.map(objectCode);
}

/** Runs the lines of `body` under redirections. With `jumps` they stay in place, so that `return` and `break` still work. */
export function withRedirections(
  t: Translator,
  items: readonly Redirected[],
  target: StatusTarget,
  body: (target: StatusTarget) => string[],
  jumps = false,
): string[] {
  if (items.length === 0) return body(target);
  const objects = redirectionObjects(items);
  const redirected = t.place.redirected || items.some(({ fd }) => fd === 1 || fd === 2);
  if (!jumps) {
    const lines = t.at({ redirected }, () => t.block(() => body(target === "none" ? target : "return")));
    return awaited(
      t,
      target,
      t.call("redirect", objects.length > 1 ? `[${objects.join(", ")}]` : objects.join(""), closure(lines)),
    );
  }
  const restore = t.names.fresh("restore");
  const lines = t.at({ redirected }, () => t.block(() => body(target)));
  const otherwise = deliver(t, target, "1");
  const guarded = braced(
    `if (${restore})`,
    [braced("try", lines, braced(" finally", [`${restore}?.();`]))],
    otherwise.length > 0 ? braced(" else", otherwise) : "",
  );
  return [`const ${restore} = await ${t.call("beginRedirect", ...objects)};`, guarded];
}
