import { bytesToHex, equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { callHook } from '../base/hook.js';
import type { Task } from '../base/task.js';
import type { Context } from '../handshake/context.js';
import { FINISHED_CHECKED, type FinishedChecked } from '../handshake/established.js';
import type { Step } from '../handshake/machine.js';
import { badFinished } from '../handshake/mismatch.js';
import { opposite, type Side } from '../handshake/side.js';
import type { HandshakeMessage } from '../messages/message.js';
import type { ReadEpoch, WriteEpoch } from '../record/epoch.js';
import { HANDSHAKE_EPOCH } from './epochs.js';
import type { Traffic } from './traffic.js';

export type TrafficSecrets = Readonly<Record<Side, Uint8Array>>;

/** The inputs of the key schedule. At least one of the two must be present. */
export interface KeyScheduleInputs {
  readonly psk: Uint8Array | undefined;
  readonly shared: Uint8Array | undefined;
}

/** The secrets that are derived from the transcript up to the server's Finished. */
export interface DataSecrets {
  readonly traffic: TrafficSecrets;
  readonly exporter: Uint8Array;
}

/** One side's secrets from the ServerHello on (RFC 8446 §7.1). They stay in private fields, out of reach of logs. */
export class Secrets {
  readonly side: Side;
  readonly traffic: Traffic;
  readonly readEpoch: ReadEpoch;
  readonly writeEpoch: WriteEpoch;
  readonly #context: Context;
  readonly #clientRandom: Uint8Array;
  readonly #handshake: TrafficSecrets;
  readonly #master: Uint8Array;

  /** The transcript must end with the ServerHello. */
  constructor(
    context: Context,
    side: Side,
    traffic: Traffic,
    clientRandom: Uint8Array,
    { psk, shared }: KeyScheduleInputs,
  ) {
    if (!psk && !shared) throw new DtlsError('internal_error', 'The handshake has no secret.');
    const { schedule } = traffic;
    const secret = schedule.next(schedule.early(psk), shared);
    this.side = side;
    this.traffic = traffic;
    this.#context = context;
    this.#clientRandom = clientRandom;
    this.#handshake = this.#pair(secret, 'hs');
    this.#master = schedule.next(secret);
    this.readEpoch = traffic.readEpoch(HANDSHAKE_EPOCH, this.#handshake[opposite(side)]);
    this.writeEpoch = traffic.writeEpoch(HANDSHAKE_EPOCH, this.#handshake[side]);
  }

  /** Begins to read under the handshake's keys. */
  *announce(): Step<void> {
    yield* this.#log('CLIENT_HANDSHAKE_TRAFFIC_SECRET', this.#handshake.client);
    yield* this.#log('SERVER_HANDSHAKE_TRAFFIC_SECRET', this.#handshake.server);
    yield { type: 'read_epoch', epoch: this.readEpoch };
  }

  *sendFinished(): Step<void> {
    yield this.#context.transcript.send('finished', this.#verifyData(this.side));
  }

  receiveFinished(message: HandshakeMessage): FinishedChecked {
    const sender = opposite(this.side);
    const expected = this.#verifyData(sender);
    const received = this.#context.transcript.receive(message, 'finished', HANDSHAKE_EPOCH);
    if (equalBytes(expected, received)) return FINISHED_CHECKED;
    throw badFinished(sender);
  }

  /** Derives the secrets for data. The transcript must end with the server's Finished. */
  *forData(): Task<DataSecrets> {
    const { schedule } = this.traffic;
    const traffic = this.#pair(this.#master, 'ap');
    const exporter = schedule.derive(this.#master, 'exp master', this.#context.transcript.bytes13);
    yield* this.#log('CLIENT_TRAFFIC_SECRET_0', traffic.client);
    yield* this.#log('SERVER_TRAFFIC_SECRET_0', traffic.server);
    yield* this.#log('EXPORTER_SECRET', exporter);
    return { traffic, exporter };
  }

  /** Derives the resumption master secret. The transcript must end with the client's Finished. */
  forResumption(): Uint8Array {
    return this.traffic.schedule.derive(this.#master, 'res master', this.#context.transcript.bytes13);
  }

  #pair(secret: Uint8Array, stage: 'hs' | 'ap'): TrafficSecrets {
    const { schedule } = this.traffic;
    const digest = schedule.hash(this.#context.transcript.bytes13);
    return {
      client: schedule.expand(secret, `c ${stage} traffic`, digest),
      server: schedule.expand(secret, `s ${stage} traffic`, digest),
    };
  }

  #verifyData(sender: Side): Uint8Array {
    return this.traffic.schedule.verifyData(this.#handshake[sender], this.#context.transcript.bytes13);
  }

  *#log(label: string, secret: Uint8Array): Task<void> {
    const { keylog } = this.#context.policy;
    if (!keylog) return;
    yield* callHook('keylog', () =>
      keylog(`${label} ${bytesToHex(this.#clientRandom)} ${bytesToHex(secret)}`),
    );
  }
}
