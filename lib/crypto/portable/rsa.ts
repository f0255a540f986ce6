import { keyTypeMismatch } from '../key-fit.js';
import type { SignatureAlgorithm, Signer } from '../provider.js';
import { HASH_NAMES, webCryptoFor } from '../web-crypto.js';
import { HASHES } from './hashes.js';

type RsaParameters = RsaHashedImportParams & RsaPssParams;

/** One dictionary serves import, signing and verifying: each ignores the members that it does not know. */
function parametersOf(algorithm: SignatureAlgorithm): RsaParameters {
  if (algorithm.name !== 'rsa-pss' && algorithm.name !== 'rsa-pkcs1') throw keyTypeMismatch('rsa', algorithm);
  return {
    name: algorithm.name === 'rsa-pss' ? 'RSA-PSS' : 'RSASSA-PKCS1-v1_5',
    hash: HASH_NAMES[algorithm.hash],
    saltLength: algorithm.saltLength ?? HASHES[algorithm.hash].outputLen,
  };
}

// Arguments are copied before the first await, because the caller may reuse its buffers meanwhile.

export function rsaSigner(pkcs8: Uint8Array): Signer {
  const der = new Uint8Array(pkcs8);
  const sign = async (parameters: RsaParameters, data: BufferSource) => {
    const subtle = webCryptoFor('RSA');
    const key = await subtle.importKey('pkcs8', der, parameters, false, ['sign']);
    return new Uint8Array(await subtle.sign(parameters, key, data));
  };
  return (algorithm, data) => sign(parametersOf(algorithm), new Uint8Array(data));
}

export async function rsaVerify(
  spki: Uint8Array,
  algorithm: SignatureAlgorithm,
  data: Uint8Array,
  signature: Uint8Array,
): Promise<boolean> {
  // This is outside the `try`, or a browser that withholds WebCrypto would make every RSA signature look forged.
  const subtle = webCryptoFor('RSA');
  const parameters = parametersOf(algorithm);
  const copies = [new Uint8Array(signature), new Uint8Array(data)] as const;
  try {
    const key = await subtle.importKey('spki', new Uint8Array(spki), parameters, false, ['verify']);
    return await subtle.verify(parameters, key, ...copies);
  } catch {
    return false;
  }
}
