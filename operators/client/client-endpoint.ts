import { filter, type Observable, type OperatorFunction } from 'rxjs';
import { type Address, isSameAddress } from '../../lib/base/address.js';
import type { Dialect } from '../../lib/messages/dialect.js';
import { DtlsError } from '../../lib/base/errors.js';
import type { ClientPolicy } from '../../lib/handshake/context.js';
import { readServername } from '../../lib/options/servername.js';
import type { Datagram, Link } from '../../transports/common/link.js';
import { type Current, Endpoint, type EndpointOptions } from '../endpoint/endpoint.js';
import { policyFor } from '../endpoint/link-config.js';
import { clientOpening, type Opening, type Renewal } from '../endpoint/openings.js';
import { overLinks } from '../endpoint/over-links.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { withCurrent } from '../endpoint/policies.js';
import { readClientOptions } from '../endpoint/read-options.js';
import type { ClientOptions } from '../types/options.js';
import type { Session } from '../types/session.js';

/** The {@link Endpoint} of a client's link. */
export class ClientEndpoint extends Endpoint {
  /**
   * The datagrams that come from the server. Those from any other address are dropped as `stray`. It errors when the
   * link ends.
   */
  readonly datagrams: Observable<Datagram>;
  /** @internal The link's own `remote` object, not a copy, since its host may change with the link's socket. */
  readonly server: Address;
  readonly #policies: Current<ClientPolicy>;
  readonly #host: string;

  /** @internal */
  constructor(
    link: Link,
    options: EndpointOptions & {
      readonly servername: string | undefined;
      readonly policies: Current<ClientPolicy>;
    },
  ) {
    super('client', link, options);
    const { remote, hostname } = link;
    if (!remote) {
      throw new DtlsError(
        'invalid_link',
        'A client needs a link with a remote address, not one that listens.',
      );
    }
    this.server = remote;
    this.#host = readServername(options.servername ?? hostname ?? remote.host);
    this.#policies = options.policies;
    // This call is made only for its check: it throws if the link is SCTP and the options rule out 1.2.
    policyFor(link, options.policies.value);
    this.datagrams = this.io.datagrams.pipe(
      filter(({ from }) => {
        const isServer = this.config.isStream || isSameAddress(from, remote);
        if (!isServer) this.runtime.dropped('stray', from);
        return isServer;
      }),
    );
  }

  /** @internal */
  opening({ address, connectionId }: PeerState, _: unknown, renewal?: Renewal): Opening {
    const policy = policyFor(this.link, this.#policies.value);
    return clientOpening(
      { policy, now: this.runtime.now, peer: address, host: this.#host, connectionId },
      renewal,
    );
  }
}

/** Builds a client's pipeline, from `endpoint.datagrams` to the stage that emits the session. */
export type ClientPipeline = (endpoint: ClientEndpoint) => Observable<Session>;

export function composeClient(
  dialect: Dialect,
  given: ClientOptions,
  pipeline: ClientPipeline,
): OperatorFunction<Link, Session> {
  const options = readClientOptions(dialect, given);
  return (links) =>
    options.policies.pipe(
      withCurrent((policies) =>
        links.pipe(
          overLinks('client', (link) => new ClientEndpoint(link, { ...options, policies }), pipeline),
        ),
      ),
    );
}
