// Every kind of stage but a local program. They are loaded when the first is needed.
export { changesAfter, runCd, runExport } from "./cd.js";
export { complainOfStart } from "./complaint.js";
export { runFake, withGuard } from "./fake.js";
export { runForked } from "./forked.js";
export { runFunction } from "./function.js";
export { runRemotely } from "./remote.js";
export { runTee } from "./tee.js";
