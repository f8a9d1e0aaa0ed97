import { realpathSync } from "node:fs";
import { isAbsolute } from "node:path";
import { statOf } from "../base/paths.js";
import { isSameFile } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf } from "./support/text.js";

export const pwd: Builtin = (args, { PWD = "" }) => {
  const options = new Options(args, { logical: "-L --logical", physical: "-P --physical" });
  return (io) => {
    const isValid = (): boolean =>
      isAbsolute(PWD) && !/\/\.\.?(?:\/|$)/.test(PWD) && isSameFile(statOf(PWD), statOf(io.path(".")));
    const isLogical = options.last("logical", "physical") === "logical" && isValid();
    return io.write(`${isLogical ? bytesOf(PWD) : realpathSync.native(io.path("."), "latin1")}\n`);
  };
};
