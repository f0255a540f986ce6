import type { DropReason } from '../base/drop.js';
import { asDtlsError, type DtlsError } from '../base/errors.js';
import { Reader } from '../codec/reader.js';
import type { CryptoProvider } from '../crypto/provider.js';
import type { ReadEpoch } from '../record/epoch.js';
import { ContentType, type WireRecord } from '../record/record.js';
import { changeKeys, open, type ReadConfig, start } from './read-state.js';

/** What becomes of a sleeping session, given the records that claim to belong to it. */
export type Verdict =
  /**
   * One record is authentic and fresh. `first` is that record, or `undefined` if the record is an alert, which must not
   * be read before the session is emitted.
   */
  | { readonly type: 'wake'; readonly first: WireRecord | undefined }
  /** No record is authentic and fresh. `forgeries` is to be added to the stored key's count, and is nearly always 0. */
  | { readonly type: 'drop'; readonly reasons: readonly DropReason[]; readonly forgeries: number }
  /** The session's key has borne all the forgeries that it safely can. */
  | { readonly type: 'end'; readonly error: DtlsError };

const TRIAL: ReadConfig = { replayWindow: 64, holdLimit: 0, seeksCopies: false };

/** About how often forgeries are written to the store before a key is used up. */
const WRITES_PER_KEY = 64;

/**
 * Returns how many forgeries to count for one forged record. A key's limit holds in the store too, or sleep would give
 * a forger unlimited tries. But writing down each forgery would let a stranger cause a write with every datagram. So
 * one forgery in `step` is picked at random, and counts as `step` forgeries.
 */
function sample({ maxForgeries = Infinity }: ReadEpoch, crypto: Pick<CryptoProvider, 'randomBytes'>): number {
  // A key that bears only a few forgeries needs an exact count.
  if (maxForgeries < 16 * WRITES_PER_KEY) return 1;
  const step = Math.floor(maxForgeries / WRITES_PER_KEY);
  return new Reader(crypto.randomBytes(6), 'random').uint48() % step === 0 ? step : 0;
}

/** Tries `records` on a sleeping session's key. `epoch` is a copy of the session's epoch, made for this trial alone. */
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
  // The stored count stops one short of the limit, so that a real forgery ends the session, and not an estimate.
  return { type: 'drop', reasons, forgeries: Math.max(0, Math.min(forgeries, room - 1)) };
}
