/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />

/**
 * Typed shell pipelines over real pipes, with no shell.
 *
 * @module pipewright
 */

export type { Secret } from "./base/secret.js";
export type { Duration, Size } from "./base/units.js";
export type { Arg, Expansion, NotAwaited, Path, Program } from "./builder/arguments.js";
export { cmd, type JoinedLabels, pipeline } from "./builder/commands.js";
export type { Configurable } from "./builder/configurable.js";
export { type Builders, withDefaults } from "./builder/defaults.js";
export {
  type FilesOptions,
  type GlobExpansion,
  type GlobOptions,
  glob,
  outputOf,
  readFrom,
  writeTo,
} from "./builder/expansions.js";
export { type ForkedContext, type ForkedOptions, forked } from "./builder/forked.js";
export { type ChunkMapper, mapChunks } from "./builder/map-chunks.js";
export { type LineMapper, mapLines } from "./builder/map-lines.js";
export {
  type ArgsOf,
  type LabelsOf,
  type LinesOptions,
  Pipeline,
  type Relabelled,
  type SingleCommandArgs,
  type Step,
} from "./builder/pipeline.js";
export { secret } from "./builder/secret.js";
export type {
  EchoOptions,
  EncodingOptions,
  LimitOptions,
  PtyOptions,
  RetryOptions,
  StopOptions,
  UserOptions,
  Variables,
  VariablesIn,
} from "./builder/settings.js";
export { type SshOptions, ssh } from "./builder/ssh.js";
export type {
  Descriptor,
  FileAccess,
  FileInput,
  FileOutput,
  Input,
  InputSource,
  LineHandler,
  OutputTarget,
} from "./builder/targets.js";
export { parse, sh, type TemplateValue } from "./builder/template.js";
export type { StageContext, StageFunction, StreamPair, Transform } from "./builder/transforms.js";
export { type EngineInfo, engineInfo } from "./engine/select.js";
export type { Schema, SchemaIssue, SchemaOutcome } from "./io/json.js";
export type { Remote } from "./plan/remote.js";
export type { BuiltinsMode } from "./plan/settings.js";
export { PipelineError } from "./result/error.js";
export type { Observer, StageStart } from "./result/observer.js";
export { OutputError } from "./result/output-error.js";
export { type ExitedPattern, exited, type SignaledPattern, signaled } from "./result/patterns.js";
export type { CpuTime, Labels, PerStage, Result, StageResult, StopReason } from "./result/result.js";
export type { Status } from "./result/status.js";
export { formatResult } from "./result/table.js";
export type { LiveOutput } from "./run/readers.js";
export { Running, type RunningStage } from "./run/running.js";
export { batches } from "./scripting/batches.js";
export { defer, tempDir } from "./scripting/defer.js";
export { exit } from "./scripting/exit.js";
export type { Job, JobContext, JobResult, Started, Untyped, WorkResult } from "./scripting/jobs.js";
export { main, step } from "./scripting/main.js";
export type { DependentJob, NamedJobs, NamedResults, Task, WithContext, Work } from "./scripting/named-jobs.js";
export { type OsPipe, osPipe } from "./scripting/os-pipe.js";
export {
  type ParallelOptions,
  parallel,
  type ResultsOf,
} from "./scripting/parallel.js";
export { ParallelError } from "./scripting/parallel-error.js";
export { ask, confirm, type QuestionOptions } from "./scripting/questions.js";
export { type FailOptions, fail, ScriptError } from "./scripting/script-error.js";
export {
  type Readiness,
  type ReadyService,
  Service,
  type ServiceContext,
  type ServiceOptions,
  service,
} from "./scripting/service.js";
export { type OptionValues, type TaskOption, type TasksOptions, tasks } from "./scripting/tasks.js";
export { which } from "./scripting/which.js";
export { type WithinOptions, within } from "./scripting/within.js";
export { ExpectError } from "./session/expect-error.js";
export { EOF, type Match, type Pattern } from "./session/patterns.js";
export { type ExpectOptions, type NamedMatch, Session, type SessionStage } from "./session/session.js";
export { ShellSyntaxError } from "./syntax/source.js";
