/** zx's process. zx declares its types as an ES module, which `module: node16` lets CommonJS use only with this attribute. */
export type ProcessPromise = import("zx", { with: { "resolution-mode": "import" }}).ProcessPromise;
