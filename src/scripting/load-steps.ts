import { lazy } from "../base/lazy.js";

export const steps: () => typeof import("#steps") = lazy(() => require("#steps"));

export const scheduler: () => typeof import("#scheduler") = lazy(() => require("#scheduler"));
