import { type Task, wait } from '../base/task.js';
import { agree } from '../crypto/agree.js';
import type { CryptoProvider, KeyShare } from '../crypto/provider.js';
import type { Group, HybridGroup } from '../messages/algorithms.js';

export const isHybrid = (group: Group | HybridGroup): group is HybridGroup => 'answer' in group;

export function offerShare(crypto: CryptoProvider, group: Group | HybridGroup): Task<KeyShare> {
  return isHybrid(group) ? group.offer(crypto) : wait(crypto.keyShare(group.name));
}

/** Returns the server's key share in answer to the client's share, and the shared secret. */
export function* answerShare(
  crypto: CryptoProvider,
  group: Group | HybridGroup,
  clientKey: Uint8Array,
): Task<{ readonly publicKey: Uint8Array; readonly secret: Uint8Array }> {
  if (isHybrid(group)) return yield* group.answer(crypto, clientKey);
  const share = yield* wait(crypto.keyShare(group.name));
  return { publicKey: share.publicKey, secret: yield* agree(share, clientKey) };
}
