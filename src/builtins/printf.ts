import { show } from "../base/show.js";
import { Fatal, Unsupported } from "./support/errors.js";
import { formatBytes } from "./support/formatter.js";
import type { Builtin } from "./support/io.js";
import { refuseHelp } from "./support/options.js";

export const printf: Builtin = (args) => {
  refuseHelp(args);
  const [template, ...values] = args[0] === "--" ? args.slice(1) : args;
  if (template === undefined) throw new Fatal("missing operand");
  const conversions = template.replace(/\\\\|%%/g, "");
  const [unknown] =
    /%[-+ #0'\d.*]*[qaAI]|\\(?:[uU%]|x(?![\da-fA-F]))/.exec(conversions) ??
    (conversions.includes("%b") ? /\\(?:[uU]|x(?![\da-fA-F]))/.exec(values.join(" ")) : undefined) ??
    [];
  if (unknown) throw new Unsupported(`the sequence ${show(unknown)}`);
  return async (io) => {
    const { bytes, complaints, status } = formatBytes(template, values, "coreutils");
    await io.write(bytes);
    for (const complaint of complaints) await io.say(complaint);
    return status;
  };
};
