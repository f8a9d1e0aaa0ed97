// `instanceof` fails for values of another realm, such as those that cross into Jest's sandbox or come from jsdom.
import { types } from "node:util";

export const isBytes: (value: unknown) => value is Uint8Array = types.isUint8Array;
export const { isAnyArrayBuffer, isAsyncFunction, isGeneratorObject, isPromise, isRegExp } = types;

/** A DOMException is an Error by its prototype only. */
export function isError(value: unknown): value is Error {
  return types.isNativeError(value) || value instanceof Error || tagOf(value) === "DOMException";
}

export function isUrl(value: unknown): value is URL {
  return tagOf(value) === "URL";
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return tagOf(value) === "Object";
}

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}
