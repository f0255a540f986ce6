import type { Address } from '../base/address.js';
import { fragmentBurst } from '../messages/fragmenter.js';
import type { Burst, WriteEpoch } from '../record/epoch.js';
import { HeldRecords } from '../record/held-records.js';
import { type Content, ContentType } from '../record/record.js';
import { type Drop, drop, NOTHING, type Send } from './effects.js';
import { CHALLENGE_SIZE } from './heartbeat-message.js';

/** Says where to send from now on, and how much. `migration` emits it. */
export interface Route {
  readonly type: 'route';
  /** The address to send to. */
  readonly address: Address;
  /** Whether the address has changed. If so, count the bytes that you send from zero again. */
  readonly isNew: boolean;
  /** How many bytes may go to the address in all. It is `Infinity` once the address is proven. */
  readonly allowance: number;
}

/** Records that may leave now. */
export interface Transmit extends Burst {
  readonly type: 'transmit';
  /** The burst probes the path's MTU, and so must not be fragmented by IP. */
  readonly isProbe?: boolean | undefined;
}

/**
 * Decides when a session's content may leave, and under which key. Messages wait during a change of keys, since many
 * peers refuse messages then. They also wait once an unproven address has used up its allowance, until the address is
 * proven.
 */
export interface SendQueue {
  epoch: WriteEpoch;
  /** The largest datagram that the path is known, or taken, to carry. */
  datagramSize: number;
  isPaused: boolean;
  waiting: HeldRecords<Content> | undefined;
  /** While the peer's address is not proven: the bytes that may go there, and the latest burst that had no room. */
  unproven: { allowance: number; spent: number; deferred: Transmit | undefined } | undefined;
}

/** A `send` effect is a message that has waited. Give it to `send` again, once the effects before it have left. */
type Effects = readonly (Transmit | Send | Drop)[];

export function start(epoch: WriteEpoch, datagramSize: number): SendQueue {
  return { epoch, datagramSize, isPaused: false, waiting: undefined, unproven: undefined };
}

/** Whether a message would wait here. */
export const isHolding = ({ isPaused, waiting }: SendQueue): boolean =>
  isPaused || waiting?.isEmpty === false;

export function maxMessageSize({ datagramSize, epoch }: SendQueue): number {
  let size = Math.min(datagramSize - epoch.overhead, epoch.maxContent);
  // `overhead` allows for the most padding that a block cipher adds.
  while (size < epoch.maxContent && epoch.sizeOf(size + 1) <= datagramSize) size++;
  return size;
}

/** `budget` is the bytes that may wait. */
export function send(queue: SendQueue, content: Content, budget: number): Effects {
  if (content.type === ContentType.alert) {
    // Messages that were accepted go before a close, not after it.
    queue.isPaused = false;
    return [...takeWaiting(queue).flatMap((one) => send(queue, one, budget)), ...transmit(queue, content)];
  }
  if (content.type !== ContentType.applicationData || !mustWait(queue, content)) {
    return transmit(queue, content);
  }
  if ((queue.waiting ??= new HeldRecords(budget)).hold(content)) return NOTHING;
  if (queue.unproven) return [drop('unsent')];
  // The queue is full. During a pause the old key is still good, and using it is better than losing a message.
  return [...takeWaiting(queue), content].flatMap((one) => transmit(queue, one));
}

/**
 * Charges a burst to the allowance of an unproven address. The latest burst that does not fit is deferred, and leaves
 * if the allowance grows in time. Everything but messages and alerts is also repeated by a timer.
 */
export function sendBurst({ unproven }: SendQueue, burst: Transmit): readonly Transmit[] {
  if (!unproven) return [burst];
  const size = fragmentBurst(burst).records.reduce(
    (sum, { epoch, payload }) => sum + epoch.sizeOf(payload.length),
    0,
  );
  if (unproven.spent + size > unproven.allowance) {
    unproven.deferred = burst;
    return NOTHING;
  }
  unproven.spent += size;
  return [burst];
}

/**
 * Switches to `epoch` without ending the pause. Call it before a flight leaves on a link that keeps order, where the
 * peer reads nothing under the old key after a ChangeCipherSpec. If a waiting message is too large for `epoch`, all
 * waiting messages leave first, under the old key.
 */
export function advance(queue: SendQueue, epoch: WriteEpoch): Effects {
  const allFit = queue.waiting?.every((content) => fits(content, epoch)) ?? true;
  const early = allFit ? NOTHING : takeWaiting(queue).flatMap((content) => transmit(queue, content));
  queue.epoch = epoch;
  return early;
}

/** Ends a pause, with the new key if there is one. */
export function resume(queue: SendQueue, epoch = queue.epoch): Effects {
  const waiting = takeWaiting(queue);
  // A size limit belongs to its key (RFC 8449 §4), so a message too large for the new key leaves under the old key.
  const early = waiting
    .filter((content) => !fits(content, epoch))
    .flatMap((content) => transmit(queue, content));
  queue.epoch = epoch;
  queue.isPaused = false;
  const rest = waiting.filter((content) => fits(content, epoch));
  return [...early, ...rest.map((content) => ({ type: 'send' as const, content }))];
}

export function onRoute(queue: SendQueue, { allowance, isNew }: Route): Effects {
  const before = isNew ? undefined : queue.unproven;
  if (allowance === Infinity) {
    queue.unproven = undefined;
    return queue.isPaused ? NOTHING : resume(queue);
  }
  queue.unproven = { allowance, spent: before?.spent ?? 0, deferred: undefined };
  return before?.deferred ? sendBurst(queue, before.deferred) : NOTHING;
}

/** Reports each message that still waits as dropped, since it will now never leave. */
export const close = (queue: SendQueue): readonly Drop[] => takeWaiting(queue).map(() => drop('unsent'));

const fits = ({ payload }: Content, { maxContent }: WriteEpoch): boolean => payload.length <= maxContent;

function takeWaiting(queue: SendQueue): readonly Content[] {
  const waiting = queue.waiting?.release() ?? NOTHING;
  queue.waiting = undefined;
  return waiting;
}

/**
 * A message must leave enough of the allowance to repeat the challenge, since only its answer can prove the address.
 */
function mustWait(queue: SendQueue, { payload }: Content): boolean {
  const { unproven, epoch } = queue;
  if (isHolding(queue)) return true;
  if (!unproven) return false;
  return unproven.spent + epoch.sizeOf(payload.length) + epoch.sizeOf(CHALLENGE_SIZE) > unproven.allowance;
}

function transmit(queue: SendQueue, content: Content): Effects {
  const { epoch, datagramSize } = queue;
  const { type, payload, options } = content;
  // Only a heartbeat response can be too large: its size is the peer's choice (RFC 6520 §4).
  if (!fits(content, epoch)) return [drop('overflow')];
  const record = options ? { type, payload, epoch, options } : { type, payload, epoch };
  return sendBurst(queue, { type: 'transmit', records: [record], datagramSize });
}
