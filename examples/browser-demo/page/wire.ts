// Names the handshake messages in a datagram, without keys, as anyone on the path could.
import { map, type Observable, of, toArray } from 'rxjs';
import { ContentType, decodeRecords, type WireRecord } from 'rxjs-dtls/operators';

export interface Part {
  readonly name: string;
  /** The same in each retransmission, which the record's own sequence number is not. */
  readonly id: string;
  readonly isEncrypted: boolean;
}

/** RFC 6347 §4.2.2 and RFC 5077 §3.3. */
const HEADER_SIZE = 12;
const NAMES: Record<number, string> = {
  1: 'ClientHello',
  2: 'ServerHello',
  3: 'HelloVerifyRequest',
  4: 'NewSessionTicket',
  11: 'Certificate',
  12: 'ServerKeyExchange',
  13: 'CertificateRequest',
  14: 'ServerHelloDone',
  15: 'CertificateVerify',
  16: 'ClientKeyExchange',
};

/** A HelloRetryRequest is a ServerHello whose random begins so (RFC 8446 §4.1.3). */
const RETRY_RANDOM = [0xcf, 0x21, 0xad, 0x74, 0xe5, 0x9a, 0x61, 0x11];
/** RFC 9147 §6.1. */
const HANDSHAKE_EPOCH = 2;

function nameOf(type: number, body: Uint8Array): string {
  const name = NAMES[type] ?? `Message ${type}`;
  const isRetry = name === 'ServerHello' && RETRY_RANDOM.every((byte, index) => body[2 + index] === byte);
  return isRetry ? 'HelloRetryRequest' : name;
}

function* plainMessages(payload: Uint8Array): Generator<Part> {
  const view = new DataView(payload.buffer, payload.byteOffset, payload.length);
  const uint24 = (at: number) => view.getUint8(at) * 0x10000 + view.getUint16(at + 1);
  for (let at = 0; at + HEADER_SIZE <= payload.length; at += HEADER_SIZE + uint24(at + 9)) {
    const name = nameOf(view.getUint8(at), payload.subarray(at + HEADER_SIZE));
    const isWhole = uint24(at + 9) === uint24(at + 1);
    const id = `${name} ${view.getUint16(at + 4)} ${uint24(at + 6)}`;
    yield { name: isWhole ? name : `${name} (part)`, id, isEncrypted: false };
  }
}

function partsOf({ type, epoch, payload }: WireRecord): Iterable<Part> {
  const only = (name: string) => [{ name, id: name, isEncrypted: epoch > 0 }];
  if (type === ContentType.changeCipherSpec) return only('ChangeCipherSpec');
  if (type === ContentType.alert && epoch === 0) return only('Alert');
  if (type !== ContentType.handshake) return [];
  // Finished is the one message that a first handshake of 1.2 encrypts.
  return epoch === 0 ? plainMessages(payload) : only('Finished');
}

/** After the ServerHello, 1.3 hides even a record's type. Only its epoch and its size show. */
function hiddenParts(records: readonly WireRecord[]): Part[] {
  const sizes = records
    .filter(({ unifiedHeader, epoch }) => unifiedHeader && epoch === HANDSHAKE_EPOCH)
    .map(({ payload }) => payload.length);
  if (sizes.length === 0) return [];
  const name = sizes.length === 1 ? '1 handshake record' : `${sizes.length} handshake records`;
  return [{ name, id: sizes.join(), isEncrypted: true }];
}

/** Emits once. The array is empty for a datagram that is no part of a handshake. */
export const handshakeParts = (data: Uint8Array): Observable<Part[]> =>
  of({ data, from: { host: 'path', port: 0 } }).pipe(
    decodeRecords(),
    toArray(),
    map((records) => [...records.flatMap((record) => [...partsOf(record)]), ...hiddenParts(records)]),
  );
