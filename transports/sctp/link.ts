import { Observable, type SchedulerLike, Subject, Subscription, timer } from 'rxjs';
import { formatAddress } from '../../lib/base/address.js';
import { asDtlsError, DtlsError } from '../../lib/base/errors.js';
import type { SctpNotification } from '../../lib/base/sctp.js';
import { BRIEF_LINGER, readLinger } from '../common/linger.js';
import type { Datagram, Flow, Link, LinkTraits, SctpControl } from '../common/link.js';
import { readScheduler } from '../common/scheduler.js';
import type { Association, Received } from './association.js';
import { Reassembly } from './reassembly.js';
import { SendQueue, type Step } from './send-queue.js';

const TRAITS: LinkTraits = Object.freeze({ reliable: true, framing: 'messages' });

const ENDINGS = {
  lost: 'was aborted, or the peer stopped answering',
  restarted: 'was restarted by the peer',
  failed: 'could not be set up',
};

export interface SctpLinkOptions {
  /** How long a closing link waits without progress before it aborts. Default: 63 s. */
  readonly linger?: number | undefined;
  /** The name that was dialled. */
  readonly hostname?: string | undefined;
  readonly scheduler?: SchedulerLike | undefined;
}

export interface SctpLink extends Link {
  readonly flow: Flow;
  readonly sctp: SctpControl;
  /** Completes `datagrams`, delivers what was sent and shuts down. For the teardown of a transport. */
  close(): void;
}

export function unauthenticated({ remote }: Association): DtlsError {
  return new DtlsError(
    'transport_failed',
    `${formatAddress(remote)} does not ask for authenticated DATA and FORWARD-TSN chunks, as DTLS over SCTP ` +
      'requires (RFC 6083 §4.5). Check that it speaks DTLS and has SCTP-AUTH switched on.',
  );
}

/**
 * Makes a link of an association, which it then owns. `datagrams` completes after a graceful shutdown. It errors
 * with `transport_failed` if the association is aborted, lost or restarted, or is not `authenticated`.
 */
export function sctpLink(association: Association, options: SctpLinkOptions = {}): SctpLink {
  const linger = readLinger(options.linger);
  const scheduler = readScheduler(options.scheduler);
  const { local, remote, streams } = association;
  const datagrams = new Subject<Datagram>();
  const notifications = new Subject<SctpNotification>();
  const emptied = new Subject<void>();
  const queue = new SendQueue(association, scheduler, (notification) => notifications.next(notification));
  const reassembly = new Reassembly();
  const resources = new Subscription();
  let state: 'open' | 'closing' | 'shutting_down' | 'gone' = 'open';
  let ending: { readonly error: DtlsError | undefined } | undefined;
  let isPaused = false;
  let isHurried = false;
  let isBacklogged = false;
  let deadline: Subscription | undefined;
  let progress = -1;

  const isGone = (): boolean => state === 'gone';
  const mayRead = (): boolean => (state === 'open' ? datagrams.observed && !isPaused : !isGone());

  function announceEnd(): void {
    if (!ending || isPaused) return;
    if (ending.error) datagrams.error(ending.error);
    else datagrams.complete();
  }

  function end(error?: DtlsError): void {
    if (isGone()) return;
    state = 'gone';
    resources.unsubscribe();
    association.close();
    queue.clear();
    ending = { error };
    announceEnd();
    notifications.complete();
    emptied.complete();
  }

  function attempt(action: () => void): void {
    try {
      if (!isGone()) action();
    } catch (error) {
      end(asDtlsError(error, 'transport_failed'));
    }
  }

  function deliver(received: Received): void {
    if (received.type === 'data') {
      const data = state === 'open' ? reassembly.add(received) : undefined;
      if (data) datagrams.next({ data, from: remote, info: received.info });
    } else if (received.type === 'partial_delivery_aborted') {
      reassembly.discard(received.stream);
    } else {
      notifications.next(received);
      if (received.type !== 'association' || received.state === 'up') return;
      if (received.state === 'closed') return end();
      const problem = `The SCTP association with ${formatAddress(remote)} ${ENDINGS[received.state]}.`;
      end(new DtlsError('transport_failed', problem));
    }
  }

  function write(): void {
    queue.flush();
    const wasBacklogged = isBacklogged;
    isBacklogged = queue.bytes > 0;
    if (wasBacklogged && !isBacklogged && !isGone()) emptied.next();
  }

  function continueClosing(): void {
    if (state === 'closing' && queue.isEmpty) {
      state = 'shutting_down';
      association.shutdown();
    }
    if (queue.progress === progress) return;
    progress = queue.progress;
    deadline?.unsubscribe();
    const isBrief = isHurried || (queue.isEmpty && association.outstanding() === 0);
    const patience = isBrief ? Math.min(linger, BRIEF_LINGER) : linger;
    if (patience === Infinity) return;
    deadline = scheduler.schedule(() => end(), patience);
    resources.add(deadline);
  }

  function work(): void {
    for (let received; mayRead() && (received = association.receive());) deliver(received);
    if (!isGone()) write();
    if (!isGone()) queue.review();
    if (!isGone() && state !== 'open') continueClosing();
  }

  /** The work is deferred, since the caller may be in the middle of a delivery, or still have close_notify to send. */
  function workSoon(): void {
    if (!isGone()) resources.add(timer(0, scheduler).subscribe(() => attempt(work)));
  }

  function enqueue(step: Step): void {
    if (state === 'shutting_down') return;
    attempt(() => {
      queue.push(step);
      write();
    });
  }

  function close(): void {
    if (state !== 'open') return;
    state = 'closing';
    workSoon();
    datagrams.complete();
  }

  resources.add(association.changes.subscribe(() => attempt(work)));
  if (!association.authenticated) end(unauthenticated(association));

  return {
    datagrams: new Observable((subscriber) => {
      subscriber.add(datagrams.subscribe(subscriber));
      workSoon();
      return () => {
        if (!datagrams.observed) close();
      };
    }),
    send: (data, _to, options = {}) => enqueue({ type: 'message', data, options, queuedAt: scheduler.now() }),
    close,
    local,
    remote,
    hostname: options.hostname,
    traits: TRAITS,
    flow: {
      get queued() {
        return queue.bytes;
      },
      emptied: emptied.asObservable(),
      pause() {
        isPaused = true;
      },
      resume() {
        if (!isPaused) return;
        isPaused = false;
        announceEnd();
        workSoon();
      },
      hurry() {
        isHurried = true;
      },
    },
    sctp: {
      streams,
      notifications: notifications.asObservable(),
      drain: () => enqueue({ type: 'drain' }),
      addKey: (id, key) => attempt(() => association.addKey(id, key)),
      useKey: (id) => enqueue({ type: 'useKey', id }),
      retireKey: (id) => enqueue({ type: 'retireKey', id }),
    },
  };
}
