import type { CbcHmac } from '../cbc.js';
import { hasShareFormat } from '../keys.js';
import {
  type CryptoProvider,
  FIELD_SIZES,
  type GroupName,
  type KeyShare,
  NIST_NAMES,
  type Signer,
} from '../provider.js';
import { PortableAead, prepared } from './aead.js';
import type * as Aes from './aes.js';
import { chachaMask } from './mask.js';
import { SYMMETRIC, systemRandom } from './symmetric.js';

/** Rejects where WebCrypto lacks the group, or is missing, as on a page without HTTPS. */
async function webKeyShare(group: GroupName): Promise<KeyShare> {
  const { subtle } = crypto;
  const algorithm = group === 'x25519' ? { name: 'X25519' } : { name: 'ECDH', namedCurve: NIST_NAMES[group] };
  const { publicKey, privateKey } = (await subtle.generateKey(algorithm, false, [
    'deriveBits',
  ])) as CryptoKeyPair;
  return {
    publicKey: new Uint8Array(await subtle.exportKey('raw', publicKey)),
    async agree(peerKey) {
      if (!hasShareFormat(group, peerKey)) return undefined;
      try {
        const peer = await subtle.importKey('raw', new Uint8Array(peerKey), algorithm, false, []);
        const bits = await subtle.deriveBits(
          { name: algorithm.name, public: peer },
          privateKey,
          8 * FIELD_SIZES[group],
        );
        const secret = new Uint8Array(bits);
        // WebCrypto should refuse a key of low order itself, but not every browser has (RFC 8422 §5.11).
        return secret.reduce((any, byte) => any | byte) === 0 ? undefined : secret;
      } catch {
        return undefined;
      }
    },
  };
}

/**
 * The portable provider, arranged for a small download. Key agreement is WebCrypto's where it can be, and
 * the curves in JavaScript are fetched on first use, so a page that uses only PSKs seldom needs them. So are
 * AES and CBC. The price is that key agreement and signatures are asynchronous.
 */
export function browserCrypto(): CryptoProvider {
  let aes: typeof Aes | undefined;
  let Cbc: typeof CbcHmac | undefined;
  const fetchAes = () => import('./aes.js').then((code) => void (aes = code));
  const fetchCbc = () => import('../cbc.js').then((code) => void (Cbc = code.CbcHmac)).then(fetchAes);
  return {
    ...SYMMETRIC,
    prepare(name) {
      if (name === 'aes-128-cbc' && !Cbc) return fetchCbc();
      return aes || name === 'chacha20-poly1305' ? undefined : fetchAes();
    },
    aead: (name, key) => new PortableAead(name, key, aes?.AES_MODES),
    cbc: (parameters) =>
      new (prepared(Cbc))(
        { mode: prepared(aes).aesCbc, hmac: SYMMETRIC.hmac, randomBytes: systemRandom },
        parameters,
      ),
    mask: (name, key) => (name === 'chacha20-poly1305' ? chachaMask : prepared(aes).aesMask)(key),
    randomBytes: systemRandom,
    keyShare: (group) =>
      webKeyShare(group).catch(async () =>
        (await import('./asymmetric.js')).portableKeyShare(group, systemRandom),
      ),
    signer(key) {
      let sign: Signer | undefined;
      return async (algorithm, data) => {
        const message = new Uint8Array(data);
        sign ??= (await import('./asymmetric.js')).portableSigner(key, { hedged: true });
        return sign(algorithm, message);
      };
    },
    async verify(key, algorithm, data, signature) {
      const copies = [new Uint8Array(data), new Uint8Array(signature)] as const;
      return (await import('./asymmetric.js')).portableVerify(key, algorithm, ...copies);
    },
  };
}
