import { lazy } from "../base/lazy.js";

export const portable: () => typeof import("#portable") = lazy(() => require("#portable"));
