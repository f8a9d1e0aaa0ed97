import { lazy } from "../../base/lazy.js";

export const display: () => typeof import("#display") = lazy(() => require("#display"));
