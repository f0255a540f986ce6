import { type MonoTypeOperatorFunction, tap } from 'rxjs';
import { ContentType, formatAddress, type StageRecord } from 'rxjs-dtls';
import type { Endpoint } from '../usage/endpoint.js';
import { type Fragment, fragmentReader, isRetry, randomOf } from './fragments.js';

type Direction = 'sent' | 'received';

interface Item {
  readonly name: string;
  /** In bytes, in the clear and without any header. */
  readonly size: number;
  /** If it is only a part of a message: where that part begins, and the size of the whole. */
  readonly fragment?: { readonly offset: number; readonly of: number } | undefined;
  /** Counts both sides' flights from 1. */
  readonly flight?: number;
  /** How often it has passed before, if at all. */
  readonly retransmission?: number | undefined;
}

/** A handshake message, or a record that is no application data. */
export interface Traced extends Item {
  readonly peer: string;
  readonly direction: Direction;
  /** Milliseconds since the peer's latest handshake began. */
  readonly time: number;
  readonly epoch: number;
}

const MAX_PEERS = 1000;
const MAX_FRAGMENTS = 128;

/** Makes room by forgetting the entry that was set longest ago. */
function remember<K, V>(map: Map<K, V>, key: K, value: V, max: number): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > max) map.delete(map.keys().next().value as K);
}

function nameOf({ type, payload: [first, second] }: StageRecord): string {
  switch (type) {
    case ContentType.changeCipherSpec:
      return 'change_cipher_spec';
    case ContentType.alert:
      return second === 0 ? 'close_notify' : `${first === 1 ? 'warning' : 'fatal'}_alert_${second ?? 'cut'}`;
    case ContentType.heartbeat:
      return first === 1 ? 'heartbeat_request' : 'heartbeat_response';
    case ContentType.ack:
      return 'ack';
    case ContentType.returnRoutabilityCheck:
      return 'return_routability_check';
    default:
      return `record_${type}`;
  }
}

/** What has passed between us and one address. */
class PeerTrace {
  startedAt: number;
  readonly #protocol: Endpoint['protocol'];
  readonly #readers;
  readonly #seen = new Map<string, { flight: number; count: number }>();
  #random = '';
  #flight = 0;
  #direction: Direction | undefined;

  constructor(protocol: Endpoint['protocol'], now: number) {
    this.startedAt = now;
    this.#protocol = protocol;
    this.#readers = { sent: fragmentReader(protocol), received: fragmentReader(protocol) };
  }

  itemsOf(record: StageRecord, direction: Direction, now: number): Item[] {
    const { type, payload } = record;
    if (type === ContentType.handshake) {
      return this.#readers[direction](payload).map((one) => this.#fragment(one, direction, now));
    }
    const name = nameOf(record);
    // TLS 1.3 may send one in the middle of the peer's flight (RFC 8446 §D.4).
    const isInFlight = type === ContentType.changeCipherSpec && this.#protocol === 'DTLS';
    return [{ name, size: payload.length, ...(isInFlight && this.#place(name, direction)) }];
  }

  #fragment({ name, length, sequence, offset, bytes }: Fragment, direction: Direction, now: number): Item {
    if (name === 'client_hello' && offset === 0) this.#onHello(randomOf(bytes).toString('hex'), now);
    return {
      name: name === 'server_hello' && offset === 0 && isRetry(bytes) ? 'hello_retry_request' : name,
      size: bytes.length,
      fragment: bytes.length < length ? { offset, of: length } : undefined,
      ...this.#place(`${name} ${sequence} ${offset}`, direction),
    };
  }

  /** Every hello of one handshake has the same random. */
  #onHello(random: string, now: number): void {
    if (random === this.#random) return;
    this.#random = random;
    this.startedAt = now;
    this.#seen.clear();
    this.#flight = 0;
    this.#direction = undefined;
  }

  /** A flight begins when something new goes the other way. */
  #place(id: string, direction: Direction): Pick<Item, 'flight' | 'retransmission'> {
    const key = `${direction} ${id}`;
    const earlier = this.#seen.get(key);
    if (earlier) return { flight: earlier.flight, retransmission: earlier.count++ };
    if (direction !== this.#direction) this.#flight++;
    this.#direction = direction;
    remember(this.#seen, key, { flight: this.#flight, count: 1 }, MAX_FRAGMENTS);
    return { flight: this.#flight };
  }
}

export type Watchers = Record<'inbound' | 'outbound', MonoTypeOperatorFunction<StageRecord>>;

/** The `stages` that tell `show` of all but application data, and change nothing. */
export function trace(
  protocol: Endpoint['protocol'],
  show: (traced: Traced) => void,
  clock: { now(): number } = performance,
): Watchers {
  const peers = new Map<string, PeerTrace>();
  const watch = (direction: Direction) =>
    tap<StageRecord>((record) => {
      if (record.type === ContentType.applicationData) return;
      const peer = formatAddress(record.address);
      const now = clock.now();
      const state = peers.get(peer) ?? new PeerTrace(protocol, now);
      remember(peers, peer, state, MAX_PEERS);
      for (const item of state.itemsOf(record, direction, now)) {
        show({ peer, direction, time: now - state.startedAt, epoch: record.epoch, ...item });
      }
    });
  return { inbound: watch('received'), outbound: watch('sent') };
}
