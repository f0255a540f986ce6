/** A close frame (RFC 6455 §5.5.1). */
export interface Closing {
  /** The status code of the close frame. */
  readonly code: number;
  /** The text of the close frame. */
  readonly reason: string;
}

/** Stands for a connection that ends with no close frame (RFC 6455 §7.1.5). It is never sent. */
export const LOST: Closing = { code: 1006, reason: 'The connection was lost' };

/** The fixed ways in which the server ends a connection. The codes are those of RFC 6455 §7.4.1 and IANA. */
export const CLOSINGS = {
  shutdown: { code: 1001, reason: 'The server is shutting down' },
  malformed: { code: 1002, reason: 'A frame is malformed or in too many pieces' },
  text: { code: 1003, reason: 'Text frames are not accepted' },
  path: { code: 1008, reason: 'Nothing is served at this path' },
  unauthorized: { code: 1008, reason: 'Not authorized' },
  rate: { code: 1008, reason: 'The rate limit is exceeded' },
  inactive: { code: 1008, reason: 'Inactive for too long' },
  slow: { code: 1008, reason: 'The client reads too slowly' },
  size: { code: 1009, reason: 'The frame is too large' },
  hook: { code: 1011, reason: 'Authorization failed or took too long' },
  target: { code: 1011, reason: 'The target cannot be reached' },
  full: { code: 1013, reason: 'Too many clients' },
  busy: { code: 1013, reason: 'Too many clients are waiting for authorization' },
} as const satisfies Record<string, Closing>;

/** A reason holds 123 bytes (RFC 6455 §5.5), and the sentence around the origin needs the rest. */
const MAX_ORIGIN = 88;

/** The header is the client's text, and goes into logs. Percent-encoded, it has one byte for each character. */
export function foreignOrigin(header = ''): Closing {
  const escaped = header.replace(
    /[^\w.:/[\]-]/g,
    (char) => `%${char.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  const origin = escaped.length > MAX_ORIGIN ? `${escaped.slice(0, MAX_ORIGIN - 3)}...` : escaped;
  return { code: 1008, reason: `The origin ${origin} is not in allowOrigins` };
}
