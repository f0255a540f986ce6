/* Prints what the platform offers in a process whose koffi has the fault that the argument names. */
import Module from 'node:module';
import { libcrypto } from '../../../lib/foreign/libcrypto.js';
import { defaultCrypto, tunedCrypto } from '../../../lib/platform/node.js';
import { realKoffi, watchedKoffi } from './support.js';

const [load, koffi] = [Module._load, realKoffi()];
const FAULTS = {
  none: () => koffi,
  koffi: (...rest) => load('./absent-koffi', ...rest),
  symbol: () => watchedKoffi({ missing: 'EVP_MAC_init' }, koffi),
  answer: () => watchedKoffi({ replace: { EVP_CipherUpdate: () => 1 } }, koffi),
};

let loads = 0;
Module._load = (name, ...rest) =>
  name === 'koffi' ? (loads++, FAULTS[process.argv[2]](...rest)) : load(name, ...rest);

const crypto = tunedCrypto();
const sealed = new Uint8Array(19);
const aead = (crypto ?? defaultCrypto).aead('aes-128-gcm', new Uint8Array(16));
aead.seal(new Uint8Array(12), new Uint8Array(0), Uint8Array.of(1, 2, 3), sealed, 0);
const isSame = crypto === tunedCrypto();
console.log(
  JSON.stringify({ isTuned: !!crypto, isSame, loads, reason: libcrypto().reason, sealed: [...sealed] }),
);
