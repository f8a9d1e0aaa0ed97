import type { BuiltinName } from "../plan/builtin-names.js";
import { basenameCommand } from "./basename.js";
import { cat } from "./cat.js";
import { chmod } from "./chmod.js";
import { cmp } from "./cmp.js";
import { cp } from "./cp.js";
import { cut } from "./cut.js";
import { date } from "./date.js";
import { dirnameCommand } from "./dirname.js";
import { echo } from "./echo.js";
import { envCommand } from "./env.js";
import { expr } from "./expr.js";
import { find } from "./find.js";
import { grep } from "./grep.js";
import { head } from "./head.js";
import { ln } from "./ln.js";
import { ls } from "./ls.js";
import { mkdir } from "./mkdir.js";
import { mktemp } from "./mktemp.js";
import { mv } from "./mv.js";
import { printf } from "./printf.js";
import { pwd } from "./pwd.js";
import { readlink } from "./readlink.js";
import { realpath } from "./realpath.js";
import { rm } from "./rm.js";
import { rmdir } from "./rmdir.js";
import { sed } from "./sed.js";
import { seq } from "./seq.js";
import { sha256sum } from "./sha256sum.js";
import { sleep } from "./sleep.js";
import { sort } from "./sort.js";
import type { Builtin } from "./support/io.js";
import { tail } from "./tail.js";
import { tee } from "./tee.js";
import { bracket, test } from "./test.js";
import { touch } from "./touch.js";
import { tr } from "./tr.js";
import { always } from "./true.js";
import { uname } from "./uname.js";
import { uniq } from "./uniq.js";
import { wc } from "./wc.js";
import { whichCommand } from "./which.js";
import { xargs } from "./xargs.js";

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
  sed,
  find,
  xargs,
  tr,
  cut,
  mktemp,
  uname,
  date,
  env: envCommand,
  which: whichCommand,
  readlink,
  realpath,
  sha256sum,
  cmp,
  expr,
};
