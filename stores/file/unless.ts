export const hasCode = (error: unknown, code: string): boolean =>
  (error as NodeJS.ErrnoException).code === code;

/** Gives `undefined` if `action` fails with `code`. Asking first would race with other processes. */
export function unless<T>(code: 'EEXIST' | 'ENOENT', action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (hasCode(error, code)) return undefined;
    throw error;
  }
}

/** Like `unless('ENOENT', ...)`, for a promise. */
export function unlessMissing<T>(step: Promise<T>): Promise<T | undefined> {
  return step.catch((error: unknown) => {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  });
}
