import type { DropReason } from '../base/drop.js';
import { asDtlsError, type DtlsError } from '../base/errors.js';
import { Reader } from '../codec/reader.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { ReadEpoch } from '../record/epoch.js';
import { ContentType, type WireRecord } from '../record/record.js';
import { changeKeys, open, type ReadConfig, start } from './read-state.js';

/** What records that claim to be of a sleeping session mean for it. */
export type Verdict =
  /** One of them is authentic and fresh. That is `first`, unless it is an alert, which must not come before the session is emitted. */
  | { readonly type: 'wake'; readonly first: WireRecord | undefined }
  /** None is. `forgeries` is to be added to the count of the stored key, and is nearly always 0. */
  | { readonly type: 'drop'; readonly reasons: readonly DropReason[]; readonly forgeries: number }
  /** Its key has borne all the forgeries that it safely can. */
  | { readonly type: 'end'; readonly error: DtlsError };

const TRIAL: ReadConfig = { replayWindow: 64, holdLimit: 0, seeksCopies: false };

/** About how often forgeries are written to the store before a key is used up. */
const WRITES_PER_KEY = 64;

/**
 * A key's limit holds in the store too, or sleep would give a forger unlimited tries. To write each forgery down would
 * let a stranger cause a write with every datagram. So one in `step` is picked at random, and counts for `step`.
 */
function sample({ maxForgeries = Infinity }: ReadEpoch, crypto: Pick<CryptoProvider, 'randomBytes'>): number {
  // The count of a key that bears few has to be exact.
  if (maxForgeries < 16 * WRITES_PER_KEY) return 1;
  const step = Math.floor(maxForgeries / WRITES_PER_KEY);
  return new Reader(crypto.randomBytes(6), 'random').uint48() % step === 0 ? step : 0;
}

/** `epoch` is a copy of the session's, made for this trial alone. */
export function judge(
  epoch: ReadEpoch,
  records: readonly WireRecord[],
  crypto: Pick<CryptoProvider, 'randomBytes'>,
): Verdict {
  const state = start();
  changeKeys(state, TRIAL, { epochs: [epoch] });
  const room = (epoch.maxForgeries ?? Infinity) - (epoch.forgeries ?? 0);
  const reasons: DropReason[] = [];
  let forgeries = 0;
  try {
    for (const record of records) {
      const outcome = open(state, TRIAL, record);
      if (outcome.type === 'record') {
        return { type: 'wake', first: outcome.record.type === ContentType.alert ? undefined : record };
      }
      const reason = outcome.type === 'dropped' ? outcome.reason : 'wrong_epoch';
      reasons.push(reason);
      if (reason === 'forged') forgeries += sample(epoch, crypto);
    }
  } catch (error) {
    return { type: 'end', error: asDtlsError(error) };
  }
  // The next forgery after the last that fits is the one that ends it.
  return { type: 'drop', reasons, forgeries: Math.max(0, Math.min(forgeries, room - 1)) };
}
