/** Does the work when the state's key has changed: one run at a time, and at most once in `restMs`. */
export function whenChanged(keyOf, work, restMs = 0) {
  let doneKey = null;
  let doneAt = -Infinity;
  let busy = false;
  return async (state) => {
    const key = JSON.stringify(keyOf(state));
    if (busy || key === doneKey || performance.now() - doneAt < restMs) return;
    busy = true;
    try {
      await work(state);
      [doneKey, doneAt] = [key, performance.now()];
    } finally {
      busy = false;
    }
  };
}
