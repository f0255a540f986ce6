import { firstValueFrom, throwError, timeout } from 'rxjs';

/** Below mocha's limit, so that a test that hangs says what it was waiting for. */
const PATIENCE = 20_000;

/** The first value of `source`. `explain` describes what was awaited, should the source end or stall. */
export async function awaited(source, explain) {
  const stalled = () => throwError(() => new Error('timed out'));
  try {
    return await firstValueFrom(source.pipe(timeout({ first: PATIENCE, with: stalled })));
  } catch (cause) {
    throw new Error(`Waited in vain (${cause.message}) for ${explain()}`, { cause });
  }
}
