// Who has committed most to this repository, and what did each stage do?
import { cmd, formatResult } from "pipewright";

const result = await cmd("git", "log", "--format=%an").pipe("sort").pipe("uniq", "-c").pipe("sort", "-rn");

console.log(result.stdout);
console.log(formatResult(result));
