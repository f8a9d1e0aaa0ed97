import { lazy } from "../base/lazy.js";

export const tracing: () => typeof import("#trace") = lazy(() => require("#trace"));
