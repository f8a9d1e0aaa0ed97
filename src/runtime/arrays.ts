// An array of bash may have gaps, and ends at its last element. A negative index counts from that end.
import { abort, complain, failLine } from "./shell.js";

const LAST_INDEX = 2 ** 32 - 2;

function position(list: readonly string[], index: number): number {
  return index < 0 ? list.length + index : index;
}

/** `${list[index]}`, for an index that may be negative. */
export function elementAt(list: readonly string[], index: number): string | undefined {
  if (position(list, index) < 0) complain(`${index}: bad array subscript`);
  return list[position(list, index)];
}

/** `list[index]=value`, for an index that may be negative. */
export function setElement(list: string[], index: number, value: string): void {
  if (position(list, index) < 0) failLine(`the index ${index} is before the start of the array`);
  if (index > LAST_INDEX) abort(`the index ${index} is above ${LAST_INDEX}. Use an associative array`);
  list[position(list, index)] = value;
}

/** `unset 'list[index]'`. The other elements keep their indexes. */
export function unsetElement(list: string[], index: number): void {
  delete list[position(list, index)];
  if (list.at(-1) === undefined) list.length = Number(Object.keys(list).at(-1) ?? -1) + 1;
}

/** `${list[@]:offset:length}`. The offset is an index, and the length counts only the elements that are set. */
export function sliceList(list: readonly string[], offset: bigint, length?: bigint): string[] {
  const start = position(list, Number(offset));
  if (start < 0 || start > list.length) return [];
  if (length !== undefined && length < 0n) failLine(`${length}: substring expression < 0`, false);
  return Object.values(list.slice(start)).slice(0, length === undefined ? undefined : Number(length));
}
