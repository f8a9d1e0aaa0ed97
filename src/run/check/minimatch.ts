export { braceExpand, makeRe } from "minimatch";
