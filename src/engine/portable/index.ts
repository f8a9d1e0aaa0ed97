export { memoryEngine, portableEngine } from "./engine.js";
export { spawnChild } from "./spawn.js";
