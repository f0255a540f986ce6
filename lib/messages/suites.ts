import { DtlsError } from '../base/errors.js';
import type { AeadName, BulkCipher, HashName } from '../crypto/provider.js';

export type KeyExchange = 'ecdhe_psk' | 'psk' | 'ecdhe_ecdsa' | 'ecdhe_rsa';

/** RFC 5289, 5487, 6655, 7251, 7905 and 8442. */
const TABLE = [
  [0xd001, 'TLS_ECDHE_PSK_WITH_AES_128_GCM_SHA256', 'ecdhe_psk', 'aes-128-gcm'],
  [0xd002, 'TLS_ECDHE_PSK_WITH_AES_256_GCM_SHA384', 'ecdhe_psk', 'aes-256-gcm'],
  [0xccac, 'TLS_ECDHE_PSK_WITH_CHACHA20_POLY1305_SHA256', 'ecdhe_psk', 'chacha20-poly1305'],
  [0xd005, 'TLS_ECDHE_PSK_WITH_AES_128_CCM_SHA256', 'ecdhe_psk', 'aes-128-ccm'],
  [0xd003, 'TLS_ECDHE_PSK_WITH_AES_128_CCM_8_SHA256', 'ecdhe_psk', 'aes-128-ccm-8'],
  [0x00a8, 'TLS_PSK_WITH_AES_128_GCM_SHA256', 'psk', 'aes-128-gcm'],
  [0x00a9, 'TLS_PSK_WITH_AES_256_GCM_SHA384', 'psk', 'aes-256-gcm'],
  [0xccab, 'TLS_PSK_WITH_CHACHA20_POLY1305_SHA256', 'psk', 'chacha20-poly1305'],
  [0xc0a4, 'TLS_PSK_WITH_AES_128_CCM', 'psk', 'aes-128-ccm'],
  [0xc0a8, 'TLS_PSK_WITH_AES_128_CCM_8', 'psk', 'aes-128-ccm-8'],
  [0xc02b, 'TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256', 'ecdhe_ecdsa', 'aes-128-gcm'],
  [0xc02c, 'TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384', 'ecdhe_ecdsa', 'aes-256-gcm'],
  [0xcca9, 'TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256', 'ecdhe_ecdsa', 'chacha20-poly1305'],
  [0xc0ac, 'TLS_ECDHE_ECDSA_WITH_AES_128_CCM', 'ecdhe_ecdsa', 'aes-128-ccm'],
  [0xc0ae, 'TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8', 'ecdhe_ecdsa', 'aes-128-ccm-8'],
  [0xc02f, 'TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256', 'ecdhe_rsa', 'aes-128-gcm'],
  [0xc030, 'TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384', 'ecdhe_rsa', 'aes-256-gcm'],
  [0xcca8, 'TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256', 'ecdhe_rsa', 'chacha20-poly1305'],
] as const;

/** RFC 8446 §B.4. */
const TABLE_13 = [
  [0x1301, 'TLS_AES_128_GCM_SHA256', 'aes-128-gcm'],
  [0x1302, 'TLS_AES_256_GCM_SHA384', 'aes-256-gcm'],
  [0x1303, 'TLS_CHACHA20_POLY1305_SHA256', 'chacha20-poly1305'],
  [0x1304, 'TLS_AES_128_CCM_SHA256', 'aes-128-ccm'],
] as const;

/** RFC 5289, 5487, 5489 and 6655. */
const OPT_IN = [
  [0xc037, 'TLS_ECDHE_PSK_WITH_AES_128_CBC_SHA256', 'ecdhe_psk', 'aes-128-cbc'],
  [0x00ae, 'TLS_PSK_WITH_AES_128_CBC_SHA256', 'psk', 'aes-128-cbc'],
  [0xc0a9, 'TLS_PSK_WITH_AES_256_CCM_8', 'psk', 'aes-256-ccm-8'],
  [0xc023, 'TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256', 'ecdhe_ecdsa', 'aes-128-cbc'],
] as const;

/** CCM_8 bears too few forgeries for general use (RFC 9147 §4.5.3). */
const OPT_IN_13 = [[0x1305, 'TLS_AES_128_CCM_8_SHA256', 'aes-128-ccm-8']] as const;

type Row12 = (typeof TABLE | typeof OPT_IN)[number];
type Row13 = (typeof TABLE_13 | typeof OPT_IN_13)[number];

/** A cipher suite's IANA name. `docs/reference/algorithms.md` lists them. */
export type CipherName = (Row12 | Row13)[1];

interface Suite {
  readonly id: number;
  readonly name: CipherName;
  readonly hash: HashName;
}

export interface Suite12 extends Suite {
  readonly protocol: '1.2';
  readonly cipher: BulkCipher;
  readonly keyExchange: KeyExchange;
}

/** In 1.3 the extensions settle the key exchange. */
export interface Suite13 extends Suite {
  readonly protocol: '1.3';
  readonly cipher: AeadName;
}

export type CipherSuite = Suite12 | Suite13;

const hashOf = (name: CipherName): HashName => (name.endsWith('SHA384') ? 'sha384' : 'sha256');

const suite13 = ([id, name, cipher]: Row13): Suite13 => ({
  protocol: '1.3',
  id,
  name,
  cipher,
  hash: hashOf(name),
});

const suite12 = ([id, name, keyExchange, cipher]: Row12): Suite12 => ({
  protocol: '1.2',
  id,
  name,
  keyExchange,
  cipher,
  hash: hashOf(name),
});

export const SUITES_13: readonly Suite13[] = TABLE_13.map(suite13);

export const SUITES: readonly Suite12[] = TABLE.map(suite12);

/** These are off until `ciphers` names them. */
export const OPT_IN_SUITES: readonly CipherSuite[] = [...OPT_IN_13.map(suite13), ...OPT_IN.map(suite12)];

export function usesCbc({ cipher }: Suite12): boolean {
  return cipher === 'aes-128-cbc';
}

export function usesPsk({ keyExchange }: Suite12): boolean {
  return keyExchange === 'psk' || keyExchange === 'ecdhe_psk';
}

export function usesEcdhe({ keyExchange }: Suite12): boolean {
  return keyExchange !== 'psk';
}

/**
 * The default order: by key exchange, then as the provider ranks its AEADs. PSK suites come first, because
 * a client that offers one expects to be known by its key, and a certificate suite would leave it anonymous.
 */
export function rankSuites(aeads: readonly AeadName[]): Suite12[] {
  const exchanges: readonly KeyExchange[] = ['ecdhe_psk', 'psk', 'ecdhe_ecdsa', 'ecdhe_rsa'];
  return exchanges.flatMap((keyExchange) =>
    aeads.flatMap((aead) =>
      SUITES.filter((suite) => suite.keyExchange === keyExchange && suite.cipher === aead),
    ),
  );
}

/**
 * Returns the suites of `ours` that the client offers, in our order. A client that ranks ChaCha20 first is taken to
 * lack AES in hardware, and AES by look-up tables may leak the key. With `yieldsToChaCha`, such a client gets ChaCha20
 * first within each key exchange.
 */
export function commonSuites<S extends CipherSuite>(
  ours: readonly S[],
  offered: readonly number[],
  yieldsToChaCha: boolean,
): S[] {
  const common = ours.filter(({ id }) => offered.includes(id));
  const firstChoice = offered.find((id) => common.some((suite) => suite.id === id));
  const isChaCha = ({ cipher }: S): boolean => cipher === 'chacha20-poly1305';
  if (!yieldsToChaCha || !common.some((suite) => suite.id === firstChoice && isChaCha(suite))) return common;
  const exchangeOf = (suite: CipherSuite) => (suite.protocol === '1.2' ? suite.keyExchange : undefined);
  const rank = (suite: S): number =>
    2 * common.findIndex((other) => exchangeOf(other) === exchangeOf(suite)) + Number(!isChaCha(suite));
  return common.toSorted((a, b) => rank(a) - rank(b));
}

/** Returns the suite that the server has selected. Throws if that suite was not offered. */
export function offeredSuite<S extends CipherSuite>(offered: readonly S[], selected: number): S {
  const suite = offered.find(({ id }) => id === selected);
  if (suite) return suite;
  const id = selected.toString(16).padStart(4, '0');
  throw new DtlsError(
    'illegal_parameter',
    `The server selected cipher suite 0x${id}, which was not offered.`,
  );
}
