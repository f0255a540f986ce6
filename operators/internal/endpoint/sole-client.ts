import { catchError, EMPTY, finalize, type OperatorFunction, tap } from 'rxjs';
import { alertContent } from '../../../lib/messages/alert.js';
import { DtlsError } from '../../../lib/base/errors.js';
import { WriteEpoch } from '../../../lib/record/epoch.js';
import type { Session } from '../../session.js';
import { connection, type Pipeline } from '../connection/connection.js';
import { serverOpener } from './openings.js';
import type { Service } from './service.js';

/**
 * Serves the one client of a connection, and completes when that ends in any way. The transport has proven
 * its address, so there is no cookie, and the deadline runs from now.
 */
export function soleClient<In>(
  { site, policy, capacity }: Service,
  pipeline: Pipeline<In>,
): OperatorFunction<In, Session> {
  const { port, runtime } = site;
  const { remote: from, local } = port.link;
  if (from === undefined) throw new DtlsError('invalid_link', 'A connection needs a remote address.');

  return (wire) => {
    const refusal = capacity.refusal(from.host, false);
    if (refusal) {
      port.send(WriteEpoch.plain(policy.dialect).seal(alertContent('internal_error')), from);
      runtime.failed(refusal, from);
      return EMPTY;
    }
    let isShakingHands = true;
    const endHandshake = (): void => {
      if (isShakingHands) capacity.countHandshake(-1);
      isShakingHands = false;
    };
    capacity.countHandshake(1);
    capacity.countPeer(from.host, 1);
    const open = serverOpener(policy, runtime, from, local);
    return wire.pipe(
      connection(pipeline, { address: from, open }),
      tap(endHandshake),
      catchError(() => EMPTY),
      finalize(() => {
        endHandshake();
        capacity.countPeer(from.host, -1);
      }),
    );
  };
}
