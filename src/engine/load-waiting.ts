import { lazy } from "../base/lazy.js";

export const waiting: () => typeof import("#waiting") = lazy(() => require("#waiting"));
