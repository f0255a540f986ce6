import { getSystemErrorMap } from 'node:util';

/** Ends the command with status 1. Its message is one line for the user, and holds no secret. */
export class Failure extends Error {}

/** Ends the command with status 2. */
export class UsageError extends Failure {}

/** For a system error, its plain words without the call and the path that Node adds. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno = 0 } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? error.message;
}
