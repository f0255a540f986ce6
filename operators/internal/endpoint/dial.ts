import {
  concat,
  defaultIfEmpty,
  defer,
  EMPTY,
  ignoreElements,
  type Observable,
  of,
  type OperatorFunction,
  switchMap,
} from 'rxjs';
import { clientExtras } from '#extras';
import type { Dialect } from '../../../lib/messages/dialect.js';
import { DtlsError } from '../../../lib/base/errors.js';
import type { ClientPolicy } from '../../../lib/handshake/context.js';
import { readServername } from '../../../lib/options/servername.js';
import type { Link } from '../../../transports/common/link.js';
import type { ClientOptions } from '../../options.js';
import type { Session } from '../../session.js';
import type { Counterpart } from '../connection/connection.js';
import { prepared, settle } from '../plumbing/eventual.js';
import { stateless } from '../plumbing/operate.js';
import { clientOpener } from './openings.js';
import { overLinks } from './over-links.js';
import type { Port } from './port.js';
import { readClientOptions } from './read-options.js';
import { policyAt, type Site, siteOf } from './site.js';

/** A client: runs `pipeline` on the transport's first link, and ends when that does. */
export function dial(
  dialect: Dialect,
  options: ClientOptions,
  pipeline: (site: Site, server: Counterpart) => Observable<Session>,
): OperatorFunction<Link, Session> {
  const { settings, runtime, policy, servername } = readClientOptions(dialect, options);
  // For each subscription, since the network may be back for the next.
  const fetchExtras = defer(() => settle(clientExtras.load())).pipe(ignoreElements());
  const ready = concat(settings.pathMtu ? fetchExtras : EMPTY, prepared(policy));

  function connect(port: Port, policy: ClientPolicy): Observable<Session> {
    const site = siteOf('client', port, runtime, settings);
    const { remote, hostname } = port.link;
    if (remote === undefined) {
      throw new DtlsError(
        'invalid_link',
        'A client needs a link with a remote address, not one that listens.',
      );
    }
    const host = readServername(servername ?? hostname ?? remote.host);
    const { connectionIdLength } = site;
    const id = connectionIdLength === undefined ? undefined : settings.crypto.randomBytes(connectionIdLength);
    const open = clientOpener(policyAt(site, policy), runtime, remote, host, id);
    return pipeline(site, { address: remote, open });
  }

  return (links) =>
    ready.pipe(
      switchMap((policy) =>
        links.pipe(
          overLinks(runtime, (port, index) =>
            index === 0
              ? concat(
                  port.isConnection || port.link.sctp ? fetchExtras : EMPTY,
                  defer(() => connect(port, policy)),
                  of(null),
                )
              : EMPTY,
          ),
        ),
      ),
      defaultIfEmpty(undefined),
      stateless((session, out) => {
        if (session) out.next(session);
        // The end of the connection ends the stream, although the transport is still open.
        else if (session === null) out.complete();
        else out.error(new DtlsError('transport_failed', 'The transport ended without a link.'));
      }),
    );
}
