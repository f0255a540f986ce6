import { defer, filter, map, merge, NEVER, type Observable, of, Subject, take, timer } from 'rxjs';
import { isBytes, piecesOf, utf8ToBytes } from '../../../lib/base/bytes.js';
import { invalidOption } from '../../../lib/base/check.js';
import { DtlsError } from '../../../lib/base/errors.js';
import type { checkSendOptions } from '../../../lib/options/send.js';
import { ContentType } from '../../../lib/record/record.js';
import type { SendOptions } from '../../../lib/base/sctp.js';
import type { Outbox } from '../../../lib/session/outbox.js';
import type { Site } from '../endpoint/site.js';

/** A source that is always ready would otherwise keep all input and timers waiting. */
const SENDS_PER_TURN = 256;

export function toBytes(data: Uint8Array | string): Uint8Array {
  if (typeof data === 'string') return utf8ToBytes(data);
  if (isBytes(data)) return data;
  throw new DtlsError('invalid_option', 'A message must be a Uint8Array or a string.');
}

interface SctpChecks {
  readonly checkSendOptions: typeof checkSendOptions;
}

/** Checks the user's messages on their way to the outbox, and knows when there is room for more. */
export class Sender {
  readonly #site: Site;
  readonly #outbox: Outbox;
  readonly #extras: () => SctpChecks;
  #changes: Subject<void> | undefined;
  #streak = 0;

  constructor(site: Site, outbox: Outbox, extras: () => SctpChecks) {
    this.#extras = extras;
    this.#site = site;
    this.#outbox = outbox;
  }

  /** Emits once there is room. */
  get writable(): Observable<void> {
    const { port, runtime, settings } = this.#site;
    const { flow } = port.link;
    const hasRoom = (): boolean =>
      !this.#outbox.isHolding && (flow?.queued ?? 0) <= settings.limits.unsentBytes / 4;
    return defer(() =>
      merge(
        ++this.#streak % SENDS_PER_TURN === 0 ? timer(0, runtime.scheduler) : of(0),
        (this.#changes ??= new Subject()),
        flow?.emptied ?? NEVER,
      ),
    ).pipe(
      filter(hasRoom),
      take(1),
      map(() => undefined),
    );
  }

  /** The outbox may have let go of what it held. */
  recheck(): void {
    this.#changes?.next();
  }

  /** Sends all of it, or throws and sends none. */
  send(payload: Uint8Array, given: SendOptions | undefined, isReply = false): void {
    const { port, settings, isStream, holdLimit } = this.#site;
    const outbox = this.#outbox;
    const { maxContent } = outbox.epoch;
    if (given) this.#check(given);
    const options = given && { ...given };
    if (payload.length > maxContent && !isStream) {
      const problem = `A message of ${payload.length} bytes is too large: a record holds ${maxContent}`;
      throw new DtlsError('message_too_large', `${problem}, and one datagram ${outbox.maxMessageSize}.`);
    }
    const { unsentBytes, unreadBytes } = settings.limits;
    // Stopping the input paces replies, but not those to what is already in: what waited in the mailbox or behind
    // a Finished, and what the outbox lets go when it overflows and when it resumes.
    const backlog = isReply ? unreadBytes + holdLimit + 2 * unsentBytes : 0;
    if ((port.link.flow?.queued ?? 0) > unsentBytes + backlog) {
      const problem = 'More than limits.unsentBytes waits for the peer to read it';
      throw new DtlsError('send_queue_full', `${problem}. Wait for writable, or give sendTo an iterable.`);
    }
    port.owesDelivery = true;
    const type = ContentType.applicationData;
    if (!isStream) outbox.send({ type, payload, options });
    else for (const piece of piecesOf(payload, maxContent)) outbox.send({ type, payload: piece });
  }

  #check(options: SendOptions): void {
    const { sctp } = this.#site;
    if (sctp) return this.#extras().checkSendOptions(options, sctp.streams);
    const [name] = Object.entries(options).find(([, value]) => value !== undefined) ?? [];
    if (name) throw invalidOption(name, 'needs an SCTP link');
  }
}
