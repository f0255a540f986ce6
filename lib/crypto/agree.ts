import { DtlsError } from '../base/errors.js';
import { type Task, wait } from '../base/task.js';
import type { KeyShare } from './provider.js';

export function* agree(share: KeyShare, peerKey: Uint8Array): Task<Uint8Array> {
  const secret = yield* wait(share.agree(peerKey));
  if (secret === undefined) {
    throw new DtlsError('illegal_parameter', "The peer's ECDH key is not a valid point.");
  }
  return secret;
}
