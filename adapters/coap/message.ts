// The header of RFC 7252 §3, for what must be read or answered without coap.

export const MAX_TOKEN_SIZE = 8;

const HEADER_SIZE = 4;
const VERSION = 1;
const PAYLOAD_MARKER = 0xff;

export const Type = { confirmable: 0, nonConfirmable: 1, acknowledgement: 2, reset: 3 } as const;

export interface Header {
  readonly type: number;
  readonly isEmpty: boolean;
  readonly id: number;
  readonly tokenSize: number;
  /** In hex. */
  readonly token: string;
}

export function headerOf(message: Buffer): Header | undefined {
  if (message.length < HEADER_SIZE || message.readUInt8(0) >> 6 !== VERSION) return undefined;
  const first = message.readUInt8(0);
  const tokenSize = first & 0x0f;
  return {
    type: (first >> 4) & 3,
    isEmpty: message.readUInt8(1) === 0,
    id: message.readUInt16BE(2),
    tokenSize,
    token: message.toString('hex', HEADER_SIZE, HEADER_SIZE + tokenSize),
  };
}

function header(type: number, code: number, id: number, tokenSize: number): Buffer {
  return Buffer.of((VERSION << 6) | (type << 4) | tokenSize, code, id >> 8, id & 0xff);
}

export function reset(id: number): Buffer {
  return header(Type.reset, 0, id, 0);
}

/** A response inside the acknowledgement of its request (RFC 7252 §5.2.1). `code` is like `4.13`. */
export function piggybacked(id: number, token: Buffer, code: string, payload: Buffer): Buffer {
  const [kind = 0, detail = 0] = code.split('.').map(Number);
  const body = payload.length > 0 ? [Buffer.of(PAYLOAD_MARKER), payload] : [];
  return Buffer.concat([
    header(Type.acknowledgement, (kind << 5) | detail, id, token.length),
    token,
    ...body,
  ]);
}
