import { catchError, Observable, switchMap, timeout } from 'rxjs';
import type { Address } from '../../../lib/address.js';
import { DtlsError, messageOf } from '../../../lib/errors.js';
import type { Handover } from '../../../lib/options/handover.js';
import { TICKET_CIPHER } from '../../../lib/resumption/tickets.js';
import type { Eventual } from '../../../lib/task.js';
import type { Site } from '../endpoint/site.js';
import { settle } from '../plumbing/eventual.js';

export function queueOf({ name }: Handover, { host, port }: Address): string {
  return (
    name ??
    `${host
      .toLowerCase()
      .replace(/[^a-z0-9]/g, '-')
      .slice(0, 90)}-${port}`
  );
}

export function callStore<T>(
  { runtime, settings }: Site,
  { lifetime }: Handover,
  call: () => Eventual<T>,
): Observable<T | undefined> {
  return settle(settings.crypto.prepare?.(TICKET_CIPHER)).pipe(
    switchMap(() => settle(call())),
    timeout({ first: lifetime, scheduler: runtime.scheduler }),
    catchError((cause) => {
      throw new DtlsError('store_failed', `The handover.store failed: ${messageOf(cause)}`, { cause });
    }),
  );
}
