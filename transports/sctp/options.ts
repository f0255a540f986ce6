import { checkInteger, checkKeys, checkPeriod, invalidOption, MAX_DELAY } from '../../lib/base/check.js';
import { readLinger } from '../common/linger.js';

/** The retransmission timeout, which follows the round-trip time (RFC 9260 §6.3). */
export interface RtoOptions {
  /** Default: 1 s, or the nearer of `min` and `max` if that is outside them. */
  readonly initial?: number | undefined;
  /** Default: 1 s, or `initial` or `max` if that is less. */
  readonly min?: number | undefined;
  /** Default: 60 s, or `initial` or `min` if that is more. */
  readonly max?: number | undefined;
}

export interface SctpOptions {
  /** The listener's SCTP port, inside the UDP datagrams. Default: the same as its UDP port. */
  readonly sctpPort?: number | undefined;
  /** How many streams to ask for and to allow. The peer may grant fewer. Default: 16. */
  readonly streams?: number | undefined;
  /** How long a closing association waits without progress before it aborts. Default: 63 s. */
  readonly linger?: number | undefined;
  /**
   * How long the peer may send no packet at all while something is unacknowledged. Keep it well above `rto.max`.
   * Default: six times that, and at least 2 minutes.
   */
  readonly silenceTimeout?: number | undefined;
  readonly rto?: RtoOptions | undefined;
}

export interface Settings {
  readonly sctpPort: number | undefined;
  readonly streams: number;
  readonly linger: number;
  readonly silenceTimeout: number;
  readonly rto: { readonly initial: number; readonly min: number; readonly max: number };
}

export const SCTP_KEYS = ['sctpPort', 'streams', 'linger', 'silenceTimeout', 'rto'];

/** Longer than a handshake may take, since the peer ignores what is sent under a key that it lacks (RFC 4895 §6.3). */
const LEAST_DEFAULT_SILENCE = 120_000;

function readRto(rto: RtoOptions = {}): Settings['rto'] {
  checkKeys('rto', rto, ['initial', 'min', 'max']);
  const read = (name: keyof RtoOptions): number | undefined =>
    rto[name] === undefined ? undefined : checkInteger(`rto.${name}`, rto[name], 1, MAX_DELAY);
  const [initial, least, most] = [read('initial'), read('min'), read('max')];
  const min = least ?? Math.min(1000, initial ?? Infinity, most ?? Infinity);
  const max = most ?? Math.max(60_000, initial ?? 0, min);
  const settled = { initial: initial ?? Math.min(Math.max(1000, min), max), min, max };
  if (min <= settled.initial && settled.initial <= max) return settled;
  throw invalidOption('rto', 'must have min <= initial <= max');
}

export function readSettings({
  sctpPort,
  streams = 16,
  linger,
  silenceTimeout,
  rto: given,
}: SctpOptions): Settings {
  const rto = readRto(given);
  return {
    sctpPort: sctpPort === undefined ? undefined : checkInteger('sctpPort', sctpPort, 1, 0xffff),
    streams: checkInteger('streams', streams, 1, 0xffff),
    linger: readLinger(linger),
    silenceTimeout:
      silenceTimeout === undefined
        ? Math.max(6 * rto.max, LEAST_DEFAULT_SILENCE)
        : checkPeriod('silenceTimeout', silenceTimeout, 1),
    rto,
  };
}
