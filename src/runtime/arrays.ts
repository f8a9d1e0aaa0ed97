// An array of bash may have gaps, and ends at its last element. A negative index counts from that end.
import { abort } from "./shell.js";

function position(list: readonly string[], index: number): number {
  return index < 0 ? list.length + index : index;
}

/** `list[index]=value`, for an index that may be negative. */
export function setElement(list: string[], index: number, value: string): void {
  if (position(list, index) < 0) abort(`the index ${index} is before the start of the array`);
  list[position(list, index)] = value;
}

/** `unset 'list[index]'`. The other elements keep their indexes. */
export function unsetElement(list: string[], index: number): void {
  delete list[position(list, index)];
  while (list.length > 0 && list.at(-1) === undefined) list.pop();
}

/** `${list[@]:offset:length}`. The offset is an index, and the length counts only the elements that are set. */
export function sliceList(list: readonly string[], offset: bigint, length?: bigint): string[] {
  const start = position(list, Number(offset));
  return start < 0 ? [] : Object.values(list.slice(start)).slice(0, length === undefined ? undefined : Number(length));
}
