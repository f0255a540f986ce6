import { cbc, gcm } from '@noble/ciphers/aes.js';
import type { CbcMode } from '../cbc.js';
import { ccm } from '../ccm.js';
import type { AeadName, Mask } from '../provider.js';
import type { Mode } from './mode.js';

const ccm8: Mode = (key, nonce, aad) => ccm(8, key, nonce, aad);

export const AES_MODES: Readonly<Record<Exclude<AeadName, 'chacha20-poly1305'>, Mode>> = {
  'aes-128-gcm': gcm,
  'aes-256-gcm': gcm,
  'aes-128-ccm': (key, nonce, aad) => ccm(16, key, nonce, aad),
  'aes-128-ccm-8': ccm8,
  'aes-256-ccm-8': ccm8,
};

export const aesCbc: CbcMode = (key, iv) => cbc(key, iv, { disablePadding: true });

/** With an IV of zeros, CBC of a single block equals ECB. A page already has the code of CBC, which CCM needs. */
export const aesMask =
  (key: Uint8Array): Mask =>
  (sample) =>
    aesCbc(key, new Uint8Array(16)).encrypt(sample);
