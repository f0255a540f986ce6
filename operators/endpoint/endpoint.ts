import { type Observable, Subscription } from 'rxjs';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import type { Policy } from '../../lib/handshake/context.js';
import type { Side } from '../../lib/handshake/side.js';
import type { Settings } from '../../lib/options/settings.js';
import type { Burst } from '../../lib/record/epoch.js';
import { CLOSED_BY_US, closedByError } from '../../lib/session/closing.js';
import type { ClosedEvent } from '../../lib/session/events.js';
import type { KeptFlight } from '../../lib/session/kept-flight.js';
import type { Datagram, Link } from '../../transports/common/link.js';
import type { DecodeRecordsOptions } from '../inbound/decode-records.js';
import type { Stages } from '../types/stages.js';
import { EventLoop } from './event-loop.js';
import { FlowControl } from './flow-control.js';
import { GuardedLink } from './guarded-link.js';
import { configFor, type LinkConfig, unusedOptions } from './link-config.js';
import { LinkTimer } from './link-timer.js';
import type { Opening, Renewal } from './openings.js';
import type { PeerState } from './peer-state.js';
import type { Runtime } from './runtime.js';
import { type Signal, signalOf, type Value } from './signal.js';

/** A value that may change. A subscriber gets the latest value at once, and then each new value. */
export type Current<T> = Observable<T> & { readonly value: T };

/** What a client or server has read from its options, for all its links. */
export interface EndpointOptions {
  readonly settings: Settings;
  readonly runtime: Runtime;
  readonly stages: Stages;
  readonly policies: Current<Policy>;
}

/**
 * What the stages of one link share: the checked options, the timer and the peers. {@link composeDtlsServer} and its
 * siblings make one for each link, and hand it to your pipeline. Give it to each stage of {@link perPeer}.
 */
export abstract class Endpoint {
  /** What the link receives. It errors when the link ends. */
  abstract readonly datagrams: Observable<Datagram>;
  /** The options to give to {@link decodeRecords}. */
  readonly decoding: DecodeRecordsOptions;
  /** The `stages` option of the client or server, for `perPeer.inboundStage` and `perPeer.outboundStage`. */
  readonly stages: Stages;
  /** @internal */
  readonly side: Side;
  /** @internal */
  readonly link: Link;
  /** @internal */
  readonly settings: Settings;
  /** @internal */
  readonly runtime: Runtime;
  /** @internal */
  readonly policies: Current<Policy>;
  /** @internal */
  readonly config: LinkConfig;
  /** @internal */
  readonly loop = new EventLoop<Signal>((signal) =>
    (signal.type === 'send' ? this.sendInput : this.input)?.(signal),
  );
  /** @internal */
  readonly io: GuardedLink;
  /** @internal */
  readonly timer: LinkTimer<PeerState>;
  /** @internal It is present only on a link that is a connection. */
  readonly flow: FlowControl | undefined;
  /** @internal The peers that have not closed, whether they are in a handshake or have a session. */
  readonly peers = new Set<PeerState>();
  /** @internal Gives a signal to the first stage, which takes records, deadlines and commands. */
  input: ((signal: Signal) => void) | undefined;
  /** @internal Gives a `send` command to the first stage that needs it, and so skips the stages before that stage. */
  sendInput: ((signal: Signal) => void) | undefined;
  /** @internal How many datagrams the stages have given to the link. The timer paces its work by this count. */
  sent = 0;
  readonly #subscription = new Subscription();

  /** @internal Throws for a link that does not fit. */
  constructor(side: Side, link: Link, { settings, runtime, stages, policies }: EndpointOptions) {
    const config = (this.config = configFor(link, side, settings));
    this.side = side;
    this.link = link;
    this.settings = settings;
    this.runtime = runtime;
    this.stages = stages;
    this.policies = policies;
    this.decoding = { connectionIdLength: config.connectionIdLength, onDrop: runtime.dropped };
    this.io = new GuardedLink(link, config.isConnection, this.loop, runtime);
    this.timer = new LinkTimer(runtime.scheduler, this);
    const read = (): void => this.commandAll({ type: 'read' });
    this.flow = config.isConnection
      ? new FlowControl(link.flow, settings.limits.unsentBytes / 2, read)
      : undefined;
  }

  /** @internal How a handshake with this peer begins. */
  abstract opening(peer: PeerState, hello: VerifiedHello | undefined, renewal?: Renewal): Opening;

  /** @internal The share of `idle` by which a new session's heartbeats come early. */
  nextJitter(): number {
    return 0;
  }

  /** @internal Stores a handshake's last flight, which the peer may ask for again. */
  keep(flight: Burst): KeptFlight {
    return { toBurst: () => flight };
  }

  /**
   * @internal Passes a value through all stages: at once, or else right after the pass that is under way. Records,
   * deadlines and the user's calls enter the pipeline this way.
   */
  command(peer: PeerState, value: Value): void {
    this.loop.run(signalOf(peer, value));
  }

  /**
   * @internal Lets a stage pass a value through all stages. The value waits until the signal that the stage is handling
   * has passed the remaining stages.
   */
  submit(peer: PeerState, value: Value): void {
    this.loop.later(signalOf(peer, value));
  }

  /** @internal */
  commandAll(value: Value): void {
    for (const peer of [...this.peers]) this.command(peer, value);
  }

  /** @internal Closes one peer with an error. The error travels as a value, so the link's other peers go on. */
  fail(peer: PeerState, error: unknown): void {
    this.submit(peer, ending(closedByError(error)));
  }

  /** @internal */
  add(peer: PeerState): PeerState {
    this.peers.add(peer);
    this.runtime.counts.handshakes++;
    return peer;
  }

  /** @internal */
  run(work: () => void): void {
    this.loop.run(this.loop.asPass(work));
  }

  /** @internal */
  onDeadline(peer: PeerState): void {
    this.command(peer, DEADLINE);
  }

  /** @internal Subscribes to the link, and to the pipeline that `subscribe` gives. */
  open(subscribe: () => Subscription): void {
    this.run(() => {
      const listening = this.io.listen(() => this.flow?.onEmptied());
      this.#subscription.add(subscribe());
      // The link is unsubscribed from last, since a link may stop sending once nobody listens to it.
      this.#subscription.add(listening);
      this.runtime.unused(...unusedOptions(this.config));
    });
  }

  /** @internal Closes every session, lets go of the link, and then calls `done`. */
  close(done: () => void): void {
    this.io.isReading = false;
    this.loop.run(() => {
      this.commandAll(ending(CLOSED_BY_US));
      this.timer.stop();
      this.#subscription.unsubscribe();
      done();
    });
  }
}

const DEADLINE = { type: 'deadline' } as const;

export const ending = (event: ClosedEvent): Value => ({ type: 'end', event });
