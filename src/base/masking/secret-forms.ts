import { printable } from "../printable.js";
import { escapeAsGnu } from "../quote.js";

/** A shorter line of a secret, such as a brace, gives nothing away, and would be masked all over the log. */
const SHORTEST_LINE = 8;

/** The lines of a secret that matter by themselves. */
export function linesOf(value: string): string[] {
  const lines = value.trim().split(/\s*[\r\n]\s*/);
  return lines.length > 1 ? lines.filter((line) => line.length >= SHORTEST_LINE) : [];
}

/** The ways in which a secret may be written, each as text and as bytes. latin1 maps those to characters one to one. */
export function formsOf(value: string): string[] {
  // Programs echo a token without its trailing newline, terminals turn LF into CRLF, and messages quote it.
  const forms = [value, value.trim(), ...linesOf(value)].flatMap((each) => [
    each,
    each.replaceAll("\n", "\r\n"),
    printable(JSON.stringify(each)).slice(1, -1),
    inToolMessage(each),
  ]);
  return [...new Set(forms.flatMap((form) => [form, Buffer.from(form).toString("latin1")]))].filter(Boolean);
}

/** A value as `cat` or `rm` quotes it, less the quotes at its edges, which depend on what stands beside it. */
function inToolMessage(value: string): string {
  const quoted = escapeAsGnu(Buffer.from(value).toString("latin1"));
  return quoted.slice(/^[^ -~]/.test(value) ? 3 : 0, /[^ -~]$/.test(value) ? -2 : undefined);
}
