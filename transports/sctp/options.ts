import { checkInteger, checkKeys, checkPeriod, invalidOption, MAX_DELAY } from '../../lib/base/check.js';
import { readLinger } from '../common/linger.js';

/**
 * SCTP's retransmission timeout, in milliseconds. It follows the round-trip time (RFC 9260 §6.3). The values must
 * satisfy `min <= initial <= max`.
 */
export interface RtoOptions {
  /**
   * The timeout until a round trip has been measured. Default: 1 s, or the nearer of `min` and `max` if 1 s is
   * outside them.
   */
  readonly initial?: number | undefined;
  /** The shortest timeout. Default: 1 s, or `initial` or `max` if either is less. */
  readonly min?: number | undefined;
  /** The longest timeout. Default: 60 s, or `initial` or `min` if either is more. */
  readonly max?: number | undefined;
}

export interface SctpOptions {
  /**
   * The listener's SCTP port, which travels inside the UDP datagrams. Set it where a NAT or a relay changes the UDP
   * port. Default: the listener's UDP port.
   */
  readonly sctpPort?: number | undefined;
  /** How many streams to ask for and to allow, from 1 to 65,535. The peer may grant fewer. Default: 16. */
  readonly streams?: number | undefined;
  /**
   * How many milliseconds a closing association waits without an acknowledgement before it aborts. 0 does not wait,
   * and `Infinity` never gives up. Default: 63 s.
   *
   * Closing a session, or unsubscribing, delivers what was sent, then close_notify, and then shuts the association
   * down. The UDP port stays bound until that is done, and afterwards nothing keeps the process alive. The wait is
   * at most 5 s if all is acknowledged, the handshake failed, the session sent no message, or the peer was found
   * dead or inactive.
   *
   * A peer that reads nothing for longer than this loses what the sender still holds. Allow for a slow reader,
   * whose window opens only in steps of many messages.
   */
  readonly linger?: number | undefined;
  /**
   * How many milliseconds the peer may send no packet at all, while something is unacknowledged, before the
   * association is lost. An idle association has 5 minutes more. Retransmissions are not counted, so a peer may
   * stop reading for as long as its stack answers.
   *
   * Keep it well above `rto.max`. It may be `Infinity`. Default: six times `rto.max`, and at least 2 minutes.
   */
  readonly silenceTimeout?: number | undefined;
  /** The bounds of the retransmission timeout. Lower them on a fast network. */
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

/**
 * This is longer than a handshake may take, since the peer ignores what is sent under a key that it lacks
 * (RFC 4895 §6.3).
 */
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
