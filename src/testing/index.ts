/**
 * Property tests, fakes and dry runs for pipelines. The arbitraries and laws need fast-check.
 *
 * @module pipewright/testing
 */

export { arbArg, arbArgv, arbBytes, arbChunks, arbLines, arbPipeline } from "./arbitraries.js";
export {
  type Call,
  type DryRunOptions,
  dryRun,
  type Fake,
  type FakeOptions,
  type FakeReply,
  type FakeRequest,
  type Recording,
  withFakes,
} from "./fakes.js";
export {
  assertCommutes,
  assertEquivalent,
  assertIdempotent,
  assertRoundTrip,
  type LawInput,
  type LawOptions,
} from "./laws.js";
