import { KeyObject, type webcrypto } from 'node:crypto';
import { sha224 } from '@noble/hashes/sha2.js';
import type { NodeFormats } from '../library.js';
import type { PemBlock } from '../pem.js';
import { openSshKey, sshPublicKey } from './openssh.js';
import { openPkcs12 } from './pkcs12.js';
import { decryptTripleDes, pkcs12Scheme } from './pkcs12-keys.js';

function exportKey(key: unknown): PemBlock {
  const object = key instanceof KeyObject ? key : KeyObject.from(key as webcrypto.CryptoKey);
  return { label: 'PRIVATE KEY', der: object.export({ type: 'pkcs8', format: 'der' }) };
}

export const nodeFormats: NodeFormats = {
  sha224,
  exportKey,
  decryptTripleDes,
  pkcs12Scheme,
  openPkcs12,
  openSshKey,
  sshPublicKey,
};
