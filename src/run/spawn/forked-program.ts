/**
 * The program of a forked stage. It is text, so that it is still there when the library has been bundled.
 * Its arguments are the module, the export, the descriptor that holds `args`, the one to report an error on, and the
 * directory to enter. It is no ES module, because every Worker that it starts would inherit the flag that says so.
 */
export const FORKED_PROGRAM = `(async () => {
const { readFileSync, writeFileSync } = await import("node:fs");
const { Duplex, pipeline } = await import("node:stream");
const { deserialize } = await import("node:v8");

const [url, name, argsFd, errorFd, directory] = process.argv.splice(1);
process.execArgv.splice(process.execArgv.indexOf("-e"));
for (const global of ["require", "module", "exports", "__filename", "__dirname"]) delete globalThis[global];
const flushed = (stream) => new Promise((resolve) => stream.write("", resolve));
const fail = async (thrown) => {
  const { name, message, stack, code } = thrown instanceof Error ? thrown : { name: "Error", message: String(thrown) };
  writeFileSync(Number(errorFd), JSON.stringify({ name, message, stack, code }));
  await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
  process.exit(1);
};
process.on("uncaughtException", fail);
process.stdout.on("error", (error) => (["EPIPE", "EOF"].includes(error.code) ? process.exit(141) : fail(error)));

process.on("unhandledRejection", fail);

if (directory) process.chdir(directory);
const args = deserialize(readFileSync(Number(argsFd)));
const exported = await import(url).catch((error) => {
  if (error.code === "ERR_UNKNOWN_FILE_EXTENSION") error.message += ". Use Node 22.18 or later, or compile it first.";
  throw error;
});
const stage = exported[name] ?? exported.default?.[name];
if (typeof stage !== "function") {
  const names = Object.keys(exported).join(", ") || "nothing";
  throw new TypeError(url + ' has no function "' + name + '". It exports ' + names + "; choose with { export }.");
}

const controller = new AbortController();
const input = { [Symbol.asyncIterator]: () => process.stdin[Symbol.asyncIterator]() };
let output = await stage(input, { signal: controller.signal, args });
if (output?.writable?.getWriter) output = Duplex.fromWeb(output);
if (output?.pipe && output.write) output = pipeline(input, output, () => {});
if (typeof output === "string" || output instanceof Uint8Array) output = [output];
for await (const chunk of output ?? []) {
  if (!process.stdout.write(chunk)) await new Promise((resolve) => process.stdout.once("drain", resolve));
}
controller.abort();
await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
process.exit();
})()`;
