// biome-ignore-all lint/suspicious/noControlCharactersInRegex: escape sequences begin with ESC

/** Control sequences such as colours, strings such as links, and short escapes. */
const COMPLETE = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]{0,4096}(?:\x07|\x1b\\)|[ -/]*[0-Z\\^-~])/g;
const UNFINISHED = /\x1b(?:\[[ -?]{0,256}|\][^\x07\x1b]{0,4096}\x1b?|[ -/]{0,8})$/;

/** Removes terminal escape sequences from a stream. Call it without a chunk at the end. */
export function escapeFilter(): (chunk?: Buffer) => Buffer {
  let held = "";
  return (chunk) => {
    const text = held + (chunk?.toString("latin1") ?? "");
    const cut = (chunk && UNFINISHED.exec(text)?.index) ?? text.length;
    held = text.slice(cut);
    return Buffer.from(text.slice(0, cut).replace(COMPLETE, ""), "latin1");
  };
}
