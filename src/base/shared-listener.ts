type Callback = (event?: unknown) => void;

/** Adds `listener` to `source`, and gives the function that removes it. */
type Attach<Source> = (source: Source, listener: Callback) => () => void;

/**
 * Lets any number of callbacks hear one source through a single listener, so that thousands of runs raise no
 * listener warning. Each callback hears until the function that it got back is called; the last takes the listener away.
 */
export function sharedListener<Source extends object>(
  attach: Attach<Source>,
): (source: Source, callback: Callback) => () => void {
  const listeners = new WeakMap<Source, { readonly callbacks: Set<Callback>; detach(): void }>();
  return (source, callback) => {
    let shared = listeners.get(source);
    if (!shared) {
      const callbacks = new Set<Callback>();
      const detach = attach(source, (event) => {
        for (const each of [...callbacks]) each(event);
      });
      shared = { callbacks, detach };
      listeners.set(source, shared);
    }
    const { callbacks, detach } = shared;
    callbacks.add(callback);
    return () => {
      if (!callbacks.delete(callback) || callbacks.size > 0) return;
      listeners.delete(source);
      detach();
    };
  };
}
