import { createPublicKey } from 'node:crypto';
import { authority, issue } from '../../support/pki.js';
import { PSK } from '../../support/world.js';

export const hex = (bytes) => Buffer.from(bytes).toString('hex');

/** The PEM SubjectPublicKeyInfo of a private key. */
export const publicKeyOf = (key) => createPublicKey(key).export({ type: 'spki', format: 'pem' });

export const CA = await authority();

/** One certificate from `CA` for each type of key. */
export const LEAVES = {};
for (const keyType of ['p256', 'p384', 'p521', 'ed25519', 'rsa']) {
  LEAVES[keyType] = await issue(CA, { keyType });
}

export const presenting = ({ chain, key }) => ({ cert: chain, key });

/** Options for `meet`, with which only the server has a certificate. */
export const serverAuth = (leaf = LEAVES.p256) => ({ client: { ca: CA.cert }, server: presenting(leaf) });

/** Options for `meet`, with which each side presents `leaf` and demands a certificate from the other. */
export function mutualAuth(leaf = LEAVES.p256) {
  const options = { ...presenting(leaf), ca: CA.cert };
  return { client: options, server: options };
}

/** Options for `meet` that can serve this suite. */
export function credentialsFor({ keyExchange }) {
  if (keyExchange.endsWith('psk')) return { client: { psk: PSK }, server: { psk: PSK } };
  return serverAuth(keyExchange === 'ecdhe_rsa' ? LEAVES.rsa : LEAVES.p256);
}
