import type { CryptoProvider } from '../crypto/provider.js';
import type { Schedule } from '../options/retransmission.js';

export interface TimerSchedule extends Schedule {
  /** How long to wait after the last retransmission, in place of the usual wait. */
  readonly lastWait?: number | undefined;
  /** The largest share of a wait by which a retransmission is put off, and the source of that share. */
  readonly jitter?:
    { readonly share: number; readonly crypto: Pick<CryptoProvider, 'randomBytes'> } | undefined;
}

/**
 * The timer of RFC 6347 §4.2.4, for one flight, heartbeat request or KeyUpdate. It is a class because the timers of
 * flights live long, from which V8 concludes that every object of the same literal will. Each heartbeat of a large fleet
 * would then leave a timer in the old generation.
 */
export class RetransmitTimer {
  /** The number of the latest retransmission, or 0. */
  attempt = 0;
  wait = 0;
  sentAt = 0;
  due = 0;
  /** How long jitter has put off the retransmission that is due. The next wait is shorter by the same time. */
  postponement = 0;
  /** The last retransmission has been made a second time. */
  isExtended = false;
}

/**
 * How long a peer may go on repeating a flight: twice TCP's MSL (RFC 6347 §4.2.4). A copy that comes later gets no
 * answer. Our answer is a sign of life to the peer, so anyone on the path could otherwise keep an idle session open.
 */
export const REPEAT_PERIOD = 240_000;

/**
 * A timer counts as late beyond this delay. A background tab delays timers by up to a second in the best case, and a
 * busy event loop delays them by less.
 */
const LATENESS = 1000;

/**
 * Whether a timer has fired so late that we were suspended or throttled meanwhile. The peer's answer may then wait
 * unread behind the timer, or have found nobody listening, so its silence proves nothing.
 */
export function isLate(due: number, now: number): boolean {
  return now - due > LATENESS;
}

export function startTimer(schedule: TimerSchedule, now: number, wait = schedule.initial): RetransmitTimer {
  const timer = new RetransmitTimer();
  timer.wait = wait;
  arm(timer, schedule, now);
  return timer;
}

/** Call it once `due` has come. A late timer makes the last retransmission once more before it gives up. */
export function expire(
  timer: RetransmitTimer,
  schedule: TimerSchedule,
  now: number,
): 'retransmit' | 'wait' | 'give_up' {
  if (timer.attempt >= schedule.limit) {
    if (timer.isExtended || !isLate(timer.due, now)) return 'give_up';
    timer.isExtended = true;
    arm(timer, schedule, now);
    return 'retransmit';
  }
  if (timer.postponement === 0 && (timer.postponement = drawPostponement(timer, schedule)) > 0) {
    timer.due = now + timer.postponement;
    return 'wait';
  }
  backOff(timer, schedule, now);
  return 'retransmit';
}

/**
 * Call this when the peer has shown that it missed our transmission. Returns whether to repeat the transmission now. In
 * the first half of the wait, the peer's message has probably crossed it on the way, and answering would start a storm.
 */
export function hurry(timer: RetransmitTimer, schedule: TimerSchedule, now: number): boolean {
  if (timer.attempt >= schedule.limit || now - timer.sentAt < timer.wait / 2) return false;
  timer.postponement = 0;
  backOff(timer, schedule, now);
  return true;
}

const nextWait = ({ wait }: RetransmitTimer, { max }: TimerSchedule): number => Math.min(2 * wait, max);

function backOff(timer: RetransmitTimer, schedule: TimerSchedule, now: number): void {
  timer.attempt++;
  timer.wait = nextWait(timer, schedule);
  arm(timer, schedule, now);
}

function arm(timer: RetransmitTimer, { limit, lastWait }: TimerSchedule, now: number): void {
  const wait = timer.attempt < limit ? timer.wait : (lastWait ?? timer.wait);
  timer.sentAt = now;
  timer.due = now + wait - timer.postponement;
  timer.postponement = 0;
}

/** The postponement is a share of half the next wait, which equals the current wait until the waits reach `max`. */
function drawPostponement(timer: RetransmitTimer, schedule: TimerSchedule): number {
  const { jitter } = schedule;
  if (!jitter?.share) return 0;
  const [high = 0, low = 0] = jitter.crypto.randomBytes(2);
  return Math.floor(((256 * high + low) / 2 ** 16) * jitter.share * (nextWait(timer, schedule) / 2));
}

/** What every IPv4 host must accept, less the IP and UDP headers. */
const SMALL_DATAGRAM = 548;
/** The retransmission from which datagrams are made small. RFC 6347 §4.1.1.1 suggests two or three. */
const SHRINK_AFTER = 2;

/** A flight that has been lost again and again may be too large for the path. */
export function datagramSizeFor(attempt: number, size: number): number {
  return attempt < SHRINK_AFTER ? size : Math.min(size, SMALL_DATAGRAM);
}
