import type { Builtin, Output } from "./support/io.js";
import { Options } from "./support/options.js";

export const tee: Builtin = (args) => {
  // -i is for a SIGINT from the terminal, which a built-in command never gets.
  const options = new Options(args, { append: "-a --append", always: "-i --ignore-interrupts" });
  return async (io) => {
    const outputs = new Map<Pick<Output, "write">, string>([[io, "standard output"]]);
    for (const name of options.operands)
      await io.attempt(
        () => name,
        async () => outputs.set(await io.create(name, options.has("append") ? "a" : "w"), name),
      );
    await io.eachInput([], async (input) => {
      for (let chunk = await input.read(); chunk; chunk = await input.read()) {
        const bytes = chunk;
        for (const [output, name] of outputs)
          if (
            !(await io.attempt(
              () => name,
              () => output.write(bytes),
            ))
          )
            outputs.delete(output);
      }
    });
  };
};
