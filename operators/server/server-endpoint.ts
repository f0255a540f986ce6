import { identity, type Observable, type OperatorFunction } from 'rxjs';
import { defaultCrypto, tunedCrypto } from '#platform';
import { Capacity } from '../../lib/admission/capacity.js';
import type { Cookies } from '../../lib/admission/cookies.js';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import type { Dialect } from '../../lib/messages/dialect.js';
import type { ServerPolicy } from '../../lib/handshake/context.js';
import { challengerOf } from '../../lib/handshake/versions.js';
import type { Handover } from '../../lib/options/handover.js';
import type { ServerLimits } from '../../lib/options/limits.js';
import type { Settings } from '../../lib/options/settings.js';
import type { Burst } from '../../lib/record/epoch.js';
import { type KeptFlight, PackedFlight } from '../../lib/session/kept-flight.js';
import { type Admission, PeerTable } from '../../lib/session/peer-table.js';
import type { Datagram, Link } from '../../transports/common/link.js';
import { type Current, Endpoint, type EndpointOptions } from '../endpoint/endpoint.js';
import { isConnection, policyFor } from '../endpoint/link-config.js';
import { type Opening, type Renewal, serverOpening } from '../endpoint/openings.js';
import { overLinks } from '../endpoint/over-links.js';
import type { PeerState } from '../endpoint/peer-state.js';
import { withCurrent } from '../endpoint/policies.js';
import { readServerOptions } from '../endpoint/read-server-options.js';
import { departing, type Departures } from '../handover/departures.js';
import { canHandOver } from '../handover/store.js';
import type { VerifyCookiesOptions } from '../inbound/verify-cookies.js';
import { Sleepers } from '../sleep/sleepers.js';
import type { ServerOptions } from '../types/options.js';
import type { Session } from '../types/session.js';
import { wakeable } from './wake.js';

/** With fewer sessions than this, heartbeats get no jitter, since the server can probe all sessions at once. */
const CROWD = 100;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** What all links of one server share. */
interface Server extends EndpointOptions {
  readonly settings: Settings<ServerLimits>;
  readonly policies: Current<ServerPolicy>;
  readonly cookies: Cookies;
  readonly capacity: Capacity;
  readonly handover: Handover | undefined;
  /** The links whose sessions a hand-over takes. */
  readonly departures: Set<Departures>;
  readonly sleepers: Sleepers | undefined;
}

export type AdmittedPeer = PeerState & { readonly admission: Admission };

/** Gives a tuned link the tuned crypto provider, unless the user has chosen a provider. */
function withTunedCrypto({ tuned }: Link, policy: ServerPolicy): ServerPolicy {
  const crypto = tuned && policy.crypto === defaultCrypto ? tunedCrypto() : undefined;
  return crypto ? { ...policy, crypto } : policy;
}

/** The {@link Endpoint} of one of a server's links. */
export class ServerEndpoint extends Endpoint {
  /** The datagrams of all clients of the link. It errors when the link ends. */
  readonly datagrams: Observable<Datagram> = this.io.datagrams;
  /**
   * The options to give to `verifyCookies`. They are `undefined` on TCP and SCTP, where the transport has already
   * proven the client's address. Leave `verifyCookies` out in that case.
   */
  readonly screening: VerifyCookiesOptions | undefined;
  /** @internal */
  readonly server: Server;
  /** @internal */
  readonly table = new PeerTable<AdmittedPeer>();
  /** @internal It is `undefined` unless the sessions of this link can sleep. */
  readonly sleepers: Sleepers | undefined;
  #phase = 0;
  #policy: { readonly shared: ServerPolicy; readonly own: ServerPolicy };

  /** @internal */
  constructor(link: Link, server: Server) {
    const { runtime, settings, cookies } = server;
    const sleepers = !isConnection(link) && canHandOver(link) ? server.sleepers : undefined;
    const idle = sleepers?.options.idle;
    super('server', link, idle ? { ...server, settings: { ...settings, idle } } : server);
    this.server = server;
    this.sleepers = sleepers;
    this.#policy = this.#fit(server.policies.value);
    this.screening = this.config.isConnection
      ? undefined
      : {
          cookies,
          challenger: (hello, body) => challengerOf(this.policy)(hello, body),
          scheduler: runtime.scheduler,
          helloFragments: settings.limits.helloFragments,
          isUnderWay: (hello, from) => this.table.isUnderWay(hello, from),
          reply: (datagram, to) => this.io.send(datagram, to),
          onDrop: runtime.dropped,
          onBadCookie: (from) => runtime.dropped('bad_cookie', from),
          onFailure: runtime.failed,
        };
  }

  /** @internal The server's latest policy, fitted to this link. */
  get policy(): ServerPolicy {
    const latest = this.server.policies.value;
    if (this.#policy.shared !== latest) this.#policy = this.#fit(latest);
    return this.#policy.own;
  }

  #fit(shared: ServerPolicy) {
    return { shared, own: withTunedCrypto(this.link, policyFor(this.link, shared)) };
  }

  /**
   * @internal Steps of the golden ratio spread any run of values evenly between 0 and a half, so the heartbeats of
   * sessions that began together drift apart.
   */
  override nextJitter(): number {
    return this.runtime.counts.sessions < CROWD ? 0 : (this.#phase = (this.#phase + GOLDEN_RATIO) % 1) / 2;
  }

  /** @internal */
  override keep(flight: Burst): KeptFlight {
    return new PackedFlight(flight);
  }

  /** @internal */
  opening(
    { address, connectionId }: PeerState,
    hello: VerifiedHello | undefined,
    renewal?: Renewal,
  ): Opening {
    const { policy, runtime, link } = this;
    return serverOpening(
      { policy, now: runtime.now, peer: address, local: link.local, connectionId },
      hello,
      renewal,
    );
  }
}

/** Builds a server's pipeline for one link, from `endpoint.datagrams` to the stage that emits the sessions. */
export type ServerPipeline = (endpoint: ServerEndpoint) => Observable<Session>;

export function composeServer(
  dialect: Dialect,
  given: ServerOptions,
  pipeline: ServerPipeline,
): OperatorFunction<Link, Session> {
  const options = readServerOptions(dialect, given);
  const { settings, runtime, handover, sleep } = options;
  return (links) => {
    const sleepers = sleep && new Sleepers(sleep, settings.crypto, runtime);
    const sessions = options.policies.pipe(
      withCurrent((policies) => {
        const server = {
          ...options,
          policies,
          capacity: new Capacity(settings.limits),
          departures: new Set<Departures>(),
          sleepers,
        };
        return links.pipe(
          overLinks('server', (link) => new ServerEndpoint(link, server), pipeline),
          handover
            ? departing(handover, server.departures, runtime.scheduler, sleepers?.turns.drained)
            : identity,
        );
      }),
    );
    return wakeable(sessions, sleepers);
  };
}
