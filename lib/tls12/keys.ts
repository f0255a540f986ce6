import { EMPTY } from '../base/bytes.js';
import { callHook } from '../base/hook.js';
import { wait } from '../base/task.js';
import type { Context, Policy } from '../handshake/context.js';
import type { Step } from '../handshake/machine.js';
import type { Side } from '../handshake/side.js';
import { type ReadEpoch, WriteEpoch } from '../record/epoch.js';
import { keyLimitsOf, MAC_THEN_ENCRYPT_FORGERIES } from '../record/key-limits.js';
import { MasterSecret, masterSecretOf } from './master-secret.js';
import type { SecurityParameters } from './security-parameters.js';

export interface Keys {
  readonly side: Side;
  readonly master: MasterSecret;
  /** The master secret's bytes, and the PSK that went into it. Both are for `save`. */
  readonly secret: Uint8Array;
  readonly psk: Uint8Array | undefined;
  readonly readEpoch: ReadEpoch;
  readonly writeEpoch: WriteEpoch;
}

/** Where the master secret comes from: a key exchange, or a saved session. */
export type SecretSource =
  { readonly premaster: Uint8Array; readonly psk?: Uint8Array } | { readonly secret: Uint8Array };

export function epochsOf(
  policy: Policy,
  { suite, negotiated }: Pick<SecurityParameters, 'suite' | 'negotiated'>,
  side: Side,
  master: MasterSecret,
  { epoch: number, sequence: firstSequence }: { readonly epoch: number; readonly sequence: number },
): Pick<Keys, 'readEpoch' | 'writeEpoch'> {
  const { dialect } = policy;
  const { ours = EMPTY, theirs = EMPTY } = negotiated.connectionId ?? {};
  const { encryptThenMac } = negotiated;
  const { read, write } = master.protections(side, { read: ours, write: theirs }, encryptThenMac);
  const limits = keyLimitsOf(suite.cipher, policy.keyLimits);

  const readEpoch = {
    number,
    protection: dialect.reframe(read),
    maxContent: negotiated.recordSizeLimit.receive,
    maxForgeries:
      encryptThenMac === false ? Math.min(limits.forgeries, MAC_THEN_ENCRYPT_FORGERIES) : limits.forgeries,
  };
  const writeEpoch = new WriteEpoch(number, dialect.reframe(write), {
    maxContent: negotiated.recordSizeLimit.send,
    firstSequence,
    maxRecords: limits.records,
  });
  return { readEpoch, writeEpoch };
}

/** After a key exchange, call this right after ClientKeyExchange, where the session hash ends (RFC 7627 §3). */
export function* deriveKeys(
  { policy, transcript }: Context,
  parameters: SecurityParameters,
  side: Side,
  source: SecretSource,
): Step<Keys> {
  const { suite, randoms, negotiated } = parameters;
  const { crypto, keylog } = policy;
  const keyParameters = { suite, randoms, extendedMasterSecret: negotiated.extendedMasterSecret };
  const secret =
    'secret' in source
      ? source.secret
      : masterSecretOf(crypto, keyParameters, source.premaster, transcript.bytes);
  const master = new MasterSecret(crypto, keyParameters, secret);
  if (keylog) yield* callHook('keylog', () => keylog(master.keylogLine()));

  yield* wait(crypto.prepare?.(suite.cipher));
  const { readEpoch, writeEpoch } = epochsOf(policy, parameters, side, master, {
    epoch: transcript.nextEpoch,
    sequence: 0,
  });
  yield { type: 'read_epoch', epoch: readEpoch, exporter: master };
  return { side, master, secret, psk: 'psk' in source ? source.psk : undefined, readEpoch, writeEpoch };
}
