export { bind } from "./bind.js";
export { parseTemplate } from "./parser.js";
