import { setMaxListeners } from "node:events";
/** Aborts when a signal is ending a script that runs under `main()`. */
export const interruption: AbortController = new AbortController();
setMaxListeners(0, interruption.signal);
