// A part of its own, because its expressions for emoji take a while to compile.
export { default as stringWidth } from "string-width";
