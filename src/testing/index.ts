/**
 * Property tests, fakes and dry runs for pipelines. The arbitraries and laws need fast-check.
 *
 * @module pipewright/testing
 */

export { arbArg, arbArgv, arbBytes, arbChunks, arbLines, arbPipeline } from "./arbitraries.js";
export { type EachFailureOptions, eachFailure, type FailureRun } from "./each-failure.js";
export type { Allow, Call, Fake, FakeReply, FakeRequest, Fakes } from "./fake.js";
export { type DepthOptions, type DryRunOptions, dryRun, type FakeOptions, type Recording, withFakes } from "./fakes.js";
export type { FileEntry, Files, LawInput, LawOptions, ProjectOptions } from "./law-options.js";
export {
  assertCommutes,
  assertEquivalent,
  assertIdempotent,
  assertRoundTrip,
  type LawSide,
} from "./laws.js";
export { arbFiles, arbText } from "./text-arbitraries.js";
