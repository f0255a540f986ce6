import { DtlsError } from '../base/errors.js';
import type { MessageName } from '../messages/message.js';

const HINTS: Partial<Record<MessageName, string>> = {
  server_hello: ' Check the address, and that a server of this protocol listens there.',
  finished:
    ' A key mismatch looks like this, since each side drops what it cannot decrypt: compare the PSKs.',
};
const SMALL_HELLO_HINT =
  " A small device may drop our hello for its size: try protocol: '1.2', whose hello is shorter.";

/** `isHelloLarge` says that our hello offers 1.3 and has had no answer, on a link that may drop it for its size. */
export function handshakeTimedOut(
  awaiting: MessageName | 'hook',
  isHelloLarge: boolean,
  linkTrouble: string,
): DtlsError {
  const hint = awaiting === 'server_hello' && isHelloLarge ? SMALL_HELLO_HINT : '';
  const cause =
    awaiting === 'hook'
      ? 'a hook that never answered.'
      : `the peer's ${awaiting}.${HINTS[awaiting] ?? ''}${hint}`;
  return new DtlsError('timeout', `The handshake timed out waiting for ${cause}${linkTrouble}`);
}
