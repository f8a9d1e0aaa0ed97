/** Names a class of errors as the built-in ones are named: on the prototype, where it is not printed as a field. */
export function nameErrors(type: { readonly prototype: Error }, name: string): void {
  Object.defineProperty(type.prototype, "name", { value: name, writable: true, configurable: true });
}

/** What `action` gives, or `fallback` if it throws. */
export function orElse<Value>(fallback: Value, action: () => Value): Value {
  try {
    return action();
  } catch {
    return fallback;
  }
}
