import { catchError, defer, type Observable, switchMap, throwError, timeout } from 'rxjs';
import { bytesToHex, utf8ToBytes } from '../../lib/base/bytes.js';
import { DtlsError, messageOf } from '../../lib/base/errors.js';
import type { Handover } from '../../lib/options/handover.js';
import { TICKET_CIPHER } from '../../lib/persist/tickets.js';
import type { Eventual } from '../../lib/base/task.js';
import type { Link } from '../../transports/common/link.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { settle } from '../util/eventual.js';

/** A claim outlasts its parcel by this much, for servers whose clocks differ. */
export const CLOCK_SKEW = 3_600_000;

/**
 * Whether the next server's link at this address leads to the same peers. A link with a remote address that was not
 * dialled is one client's connection, such as a WebSocket, and the next connection there may be anybody's.
 */
export const canHandOver = ({ remote, hostname }: Link): boolean =>
  remote === undefined || hostname !== undefined;

/** Returns the name of this link's queue, which differs from the queues of the server's other links. */
export function queueOf({ name }: Handover, { link, settings }: Endpoint): string {
  const { local } = link;
  const host = local.host.toLowerCase().replace(/[^a-z0-9]/g, '-');
  const address = `${host.slice(0, 90)}-${local.port}`;
  if (name === undefined) return address;
  // A name may take all of the 100 characters that a store allows.
  const digest = settings.crypto.hash('sha256', utf8ToBytes(`${name} ${address}`));
  return `${name.slice(0, 67)}-${bytesToHex(digest.subarray(0, 16))}`;
}

/** Errors with `store_failed`. With a `patience` of `Infinity` it sets no timer. */
export function callStore<T>(
  { runtime, settings }: Endpoint,
  patience: number,
  call: () => Eventual<T>,
): Observable<T | undefined> {
  const answer = defer(() => settle(settings.crypto.prepare?.(TICKET_CIPHER))).pipe(
    switchMap(() => settle(call())),
    catchError((cause) => {
      throw new DtlsError('store_failed', `The handover.store failed: ${messageOf(cause)}`, { cause });
    }),
  );
  if (patience === Infinity) return answer;
  const tooSlow = () =>
    new DtlsError('store_failed', `The handover.store did not answer within ${patience} ms.`);
  return answer.pipe(
    timeout({ first: patience, scheduler: runtime.scheduler, with: () => throwError(tooSlow) }),
  );
}
