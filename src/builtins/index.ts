import type { BuiltinName } from "../plan/builtin-names.js";
import { basenameCommand } from "./basename.js";
import { cat } from "./cat.js";
import { chmod } from "./chmod.js";
import { cp } from "./cp.js";
import { dirnameCommand } from "./dirname.js";
import { echo } from "./echo.js";
import { grep } from "./grep.js";
import { head } from "./head.js";
import { ln } from "./ln.js";
import { ls } from "./ls.js";
import { mkdir } from "./mkdir.js";
import { mv } from "./mv.js";
import { printf } from "./printf.js";
import { pwd } from "./pwd.js";
import { rm } from "./rm.js";
import { rmdir } from "./rmdir.js";
import { seq } from "./seq.js";
import { sleep } from "./sleep.js";
import { sort } from "./sort.js";
import type { Builtin } from "./support/io.js";
import { tail } from "./tail.js";
import { tee } from "./tee.js";
import { bracket, test } from "./test.js";
import { touch } from "./touch.js";
import { always } from "./true.js";
import { uniq } from "./uniq.js";
import { wc } from "./wc.js";

export const BUILT_IN_COMMANDS: Readonly<Record<BuiltinName, Builtin>> = {
  cat,
  cp,
  mv,
  rm,
  rmdir,
  mkdir,
  touch,
  ln,
  chmod,
  ls,
  echo,
  printf,
  true: always(0),
  false: always(1),
  test,
  "[": bracket,
  pwd,
  sleep,
  seq,
  dirname: dirnameCommand,
  basename: basenameCommand,
  head,
  tail,
  wc,
  sort,
  uniq,
  tee,
  grep,
};
