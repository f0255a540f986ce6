import type { SizeLimits } from '../block.js';
import { Code, type Content, EMPTY, sizeOf, withOptions } from '../message.js';

/** An exception's message can have any length. */
const MAX_DIAGNOSTIC = 256;

/** Thrown to answer a request with an error code, and a diagnostic payload (RFC 7252 §5.5.2). */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    diagnostic: string,
    readonly options: Readonly<Record<string, number>> = {},
  ) {
    super(diagnostic);
  }
}

/** The response for anything that was thrown. It always fits in one message. */
export function errorResponse(error: unknown, token: Buffer, { preferred }: SizeLimits): Content {
  const { code, options } = error instanceof Refusal ? error : { code: Code.internalError, options: {} };
  const response = withOptions({ ...EMPTY, code, token }, options);
  const room = Buffer.alloc(Math.max(0, Math.min(MAX_DIAGNOSTIC, preferred - sizeOf(response) - 1)));
  // `write` cuts between characters, so the diagnostic stays UTF-8.
  return { ...response, payload: room.subarray(0, room.write(error instanceof Error ? error.message : '')) };
}
