import type { KeyShare } from '../crypto/provider.js';
import { DtlsError } from '../errors.js';
import { type Task, wait } from '../task.js';

export function* agree(share: KeyShare, peerKey: Uint8Array): Task<Uint8Array> {
  const secret = yield* wait(share.agree(peerKey));
  if (secret === undefined) {
    throw new DtlsError('illegal_parameter', "The peer's ECDH key is not a valid point.");
  }
  return secret;
}
