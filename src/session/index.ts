export { Dialogue } from "./dialogue.js";
export { handOver } from "./interact.js";
export { connect } from "./open.js";

export { untilPasswordPrompt } from "./password.js";
