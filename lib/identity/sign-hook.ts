import { isBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { callHook } from '../base/hook.js';
import { wait } from '../base/task.js';
import type { Credential, SignHook } from '../crypto/credential.js';
import { derSignature } from '../crypto/portable/curves.js';
import type { CryptoProvider, PublicKey } from '../crypto/provider.js';
import { isEcdsaKey } from '../crypto/signature-schemes.js';

/**
 * Signs with a key that is kept elsewhere. Each signature is verified before it is sent: nothing else shows that the
 * key is the certificate's, and a faulty RSA signature would give that key away.
 */
export function hookSigner(
  option: string,
  hook: SignHook,
  publicKey: PublicKey,
  crypto: CryptoProvider,
): Credential['sign'] {
  const { type } = publicKey;
  return function* (algorithm, data) {
    const answer: unknown = yield* callHook(option, () => hook(new Uint8Array(data), { ...algorithm }));
    const bytes = answer instanceof ArrayBuffer ? new Uint8Array(answer) : answer;
    const forms = isBytes(bytes) ? [isEcdsaKey(type) ? derSignature(type, bytes) : undefined, bytes] : [];
    for (const signature of forms) {
      if (signature && (yield* wait(crypto.verify(publicKey, algorithm, data, signature)))) return signature;
    }
    const wanted = 'hash' in algorithm ? `${algorithm.name} and ${algorithm.hash}` : algorithm.name;
    throw new DtlsError(
      'hook_failed',
      `Option "${option}" did not give a signature with ${wanted} by the key of our certificate. Check that it is that key.`,
    );
  };
}
