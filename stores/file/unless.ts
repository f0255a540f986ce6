/** Gives `undefined` if `action` fails with `code`. Asking first would race with other processes. */
export function unless<T>(code: 'EEXIST' | 'ENOENT', action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === code) return undefined;
    throw error;
  }
}
