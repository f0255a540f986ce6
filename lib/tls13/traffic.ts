import { EMPTY } from '../base/bytes.js';
import { AEAD_SIZES } from '../crypto/provider.js';
import type { Policy } from '../handshake/context.js';
import type { Negotiated } from '../messages/negotiated.js';
import type { Suite13 } from '../messages/suites.js';
import { type ReadEpoch, WriteEpoch } from '../record/epoch.js';
import { CCM_8_FORGERIES_13, KEY_LIMITS, keyLimitsOf } from '../record/key-limits.js';
import type { RecordProtection } from '../record/protection.js';
import { MAX_PLAINTEXT } from '../record/record.js';
import { RecordCipher, ShortTagCipher } from '../record/record-cipher.js';
import { HANDSHAKE_EPOCH } from './epochs.js';
import { KeySchedule } from './key-schedule.js';

const hasShortTag = ({ cipher }: Suite13): boolean => cipher === 'aes-128-ccm-8';

export function scheduleOf({ crypto, dialect }: Policy, { hash }: Pick<Suite13, 'hash'>): KeySchedule {
  return new KeySchedule(crypto, hash, dialect.labelPrefix);
}

/** Makes the epochs of one connection from their traffic secrets (RFC 8446 §7.3). */
export class Traffic {
  readonly schedule: KeySchedule;
  readonly ours: { readonly id: Uint8Array };
  readonly theirs: { id: Uint8Array };
  /** This is set later, since a client learns the limits only from EncryptedExtensions. */
  recordSizeLimit: Negotiated['recordSizeLimit'] = { send: MAX_PLAINTEXT, receive: MAX_PLAINTEXT };
  readonly #policy: Policy;
  readonly #suite: Suite13;

  constructor(policy: Policy, suite: Suite13, ids: Negotiated['connectionId']) {
    this.#policy = policy;
    this.#suite = suite;
    this.schedule = scheduleOf(policy, suite);
    this.ours = { id: ids?.ours ?? EMPTY };
    this.theirs = { id: ids?.theirs ?? EMPTY };
  }

  readEpoch(number: number, secret: Uint8Array, firstSequence = 0): ReadEpoch {
    const suite = this.#suite;
    const attempts = hasShortTag(suite) ? CCM_8_FORGERIES_13 : KEY_LIMITS[suite.cipher].forgeries;
    return {
      number,
      protocol: '1.3',
      isForHandshake: number === HANDSHAKE_EPOCH,
      protection: this.#protection(secret, this.ours, firstSequence),
      maxContent: this.recordSizeLimit.receive,
      // The limit is halved, since a record of DTLS that fails has been tried under two sequence numbers.
      maxForgeries: Math.min(Math.floor(attempts / 2), this.#policy.keyLimits.forgeries),
    };
  }

  writeEpoch(number: number, secret: Uint8Array, firstSequence = 0): WriteEpoch {
    return new WriteEpoch(number, this.#protection(secret, this.theirs, firstSequence), {
      firstSequence,
      maxContent: this.recordSizeLimit.send,
      maxRecords: keyLimitsOf(this.#suite.cipher, this.#policy.keyLimits).records,
    });
  }

  #protection(
    secret: Uint8Array,
    route: { readonly id: Uint8Array },
    firstSequence: number,
  ): RecordProtection {
    const { crypto, dialect } = this.#policy;
    const aead = this.#suite.cipher;
    const key = (label: string, size = AEAD_SIZES[aead].key) =>
      this.schedule.expand(secret, label, EMPTY, size);
    const Cipher = hasShortTag(this.#suite) ? ShortTagCipher : RecordCipher;
    const cipher = new Cipher(crypto.aead(aead, key('key')), key('iv', 12));
    return dialect.protect13({ cipher, mask: () => crypto.mask(aead, key('sn')), route, firstSequence });
  }
}
