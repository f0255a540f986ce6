import { ml_kem768 } from '@noble/post-quantum/ml-kem.js';
import { concatBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { andThen, wait } from '../base/task.js';
import { agree } from '../crypto/agree.js';
import type { HybridGroup } from '../messages/algorithms.js';

const KEY_SIZE = 1184;
const CIPHERTEXT_SIZE = 1088;

/**
 * The hybrid group X25519MLKEM768, for the `groups` option. In both shares and in the secret, the part of
 * ML-KEM comes first. A share of the wrong length leaves X25519 a key of the wrong length, which it refuses.
 *
 * @example
 * dtlsClient({ pin, groups: [x25519mlkem768, 'x25519'] });
 */
export const x25519mlkem768: HybridGroup = {
  id: 0x11ec,
  name: 'x25519mlkem768',

  *offer(crypto) {
    const curve = yield* wait(crypto.keyShare('x25519'));
    const { publicKey, secretKey } = ml_kem768.keygen(crypto.randomBytes(64));
    return {
      publicKey: concatBytes(publicKey, curve.publicKey),
      agree: (answer) =>
        andThen(
          curve.agree(answer.subarray(CIPHERTEXT_SIZE)),
          (secret) =>
            secret &&
            concatBytes(ml_kem768.decapsulate(answer.subarray(0, CIPHERTEXT_SIZE), secretKey), secret),
        ),
    };
  },

  *answer(crypto, clientKey) {
    const curve = yield* wait(crypto.keyShare('x25519'));
    const secret = yield* agree(curve, clientKey.subarray(KEY_SIZE));
    try {
      const { cipherText, sharedSecret } = ml_kem768.encapsulate(
        clientKey.subarray(0, KEY_SIZE),
        crypto.randomBytes(32),
      );
      return {
        publicKey: concatBytes(cipherText, curve.publicKey),
        secret: concatBytes(sharedSecret, secret),
      };
    } catch (cause) {
      throw new DtlsError('illegal_parameter', "The client's ML-KEM key is not valid.", { cause });
    }
  },
};
