import { createHash, createPublicKey } from 'node:crypto';

/** Taken from the private key by Node, and so independent of our own readers. */
export const spkiOf = ({ key }) =>
  new Uint8Array(createPublicKey(key).export({ type: 'spki', format: 'der' }));

export const sha256 = (bytes) => new Uint8Array(createHash('sha256').update(bytes).digest());

/** The options of a side that has this certificate. */
export const own = ({ cert, key }) => ({ cert, key });

export const holds = (packets, bytes) =>
  packets.some(({ data }) => Buffer.from(data).includes(Buffer.from(bytes)));

/** The `PublicKey` that an identity shows for this private key. */
export function publicKeyOf({ key }) {
  const { asymmetricKeyType, asymmetricKeyDetails } = createPublicKey(key);
  const type =
    { prime256v1: 'p256', secp384r1: 'p384' }[asymmetricKeyDetails.namedCurve] ?? asymmetricKeyType;
  const spki = spkiOf({ key });
  return { type, spki, raw: spki.slice(-{ p256: 65, p384: 97, ed25519: 32, rsa: 270 }[type]) };
}
