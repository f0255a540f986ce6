/* The keys that PKCS#12 derives from a passphrase: for its MAC, and for the encryption that Windows still writes. */
import { createDecipheriv, createHash, createHmac } from 'node:crypto';
import { bytesToNumberBE, numberToBytesBE } from '@noble/curves/utils.js';
import type { AlgorithmIdentifier } from '@peculiar/asn1-x509';
import type { AsnType } from 'asn1js';
import { concatBytes, EMPTY } from '../../base/bytes.js';
import { MAX_COST, parametersOf } from '../encryption.js';
import type { Decrypt, Library } from '../library.js';

interface Digest {
  readonly name: string;
  readonly size: number;
  readonly blockSize: number;
}

interface Cost {
  readonly salt: Uint8Array;
  readonly iterations: number;
}

/** RFC 7292 appendix B.3. */
const PURPOSE = { key: 1, iv: 2, mac: 3 };
const ID_PBE_SHA1_3DES = '1.2.840.113549.1.12.1.3';
const SHA1: Digest = { name: 'sha1', size: 20, blockSize: 64 };
const DIGESTS: Readonly<Record<string, Digest>> = {
  '1.3.14.3.2.26': SHA1,
  '2.16.840.1.101.3.4.2.4': { name: 'sha224', size: 28, blockSize: 64 },
  '2.16.840.1.101.3.4.2.1': { name: 'sha256', size: 32, blockSize: 64 },
  '2.16.840.1.101.3.4.2.2': { name: 'sha384', size: 48, blockSize: 128 },
  '2.16.840.1.101.3.4.2.3': { name: 'sha512', size: 64, blockSize: 128 },
  '2.16.840.1.101.3.4.2.5': { name: 'sha512-224', size: 28, blockSize: 128 },
  '2.16.840.1.101.3.4.2.6': { name: 'sha512-256', size: 32, blockSize: 128 },
};

export function decryptTripleDes(key: Uint8Array, iv: Uint8Array, ciphertext: Uint8Array): Uint8Array {
  const decipher = createDecipheriv('des-ede3-cbc', key, iv);
  return concatBytes(decipher.update(ciphertext), decipher.final());
}

/** Appendix C. Its other schemes are RC2, RC4 and two-key 3DES. */
export function pkcs12Scheme(library: Library, scheme: AlgorithmIdentifier): Decrypt | undefined {
  const cost =
    scheme.algorithm === ID_PBE_SHA1_3DES ? readCost(library, parametersOf(library, scheme)) : undefined;
  if (!cost) return undefined;
  return (ciphertext, passphrase) => {
    const key = derive(SHA1, PURPOSE.key, passphrase, cost, 24);
    return decryptTripleDes(key, derive(SHA1, PURPOSE.iv, passphrase, cost, 8), ciphertext);
  };
}

/** Appendix B.4. `undefined` for a digest or a cost that is not supported. */
export function macScheme(
  library: Library,
  digestId: string,
  saltAndIterations: readonly AsnType[],
): ((data: Uint8Array, passphrase: string | undefined) => Uint8Array) | undefined {
  const hash = DIGESTS[digestId];
  const cost = hash && readCost(library, saltAndIterations);
  if (!cost) return undefined;
  return (data, passphrase) =>
    createHmac(hash.name, derive(hash, PURPOSE.mac, passphrase, cost, hash.size))
      .update(data)
      .digest();
}

function readCost({ asn1 }: Library, [salt, count]: readonly AsnType[]): Cost | undefined {
  if (!(salt instanceof asn1.OctetString)) throw new Error('No salt');
  const iterations = count instanceof asn1.Integer ? Number(count.toBigInt()) : 1;
  return iterations > MAX_COST ? undefined : { salt: salt.valueBlock.valueHexView, iterations };
}

/** Appendix B.2. An empty passphrase is a lone terminator, and no passphrase is no bytes at all (B.1). */
function derive(
  { name, blockSize: size }: Digest,
  purpose: number,
  passphrase: string | undefined,
  { salt, iterations }: Cost,
  length: number,
): Uint8Array {
  const inBlocks = (bytes: Uint8Array) =>
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, block) =>
      Uint8Array.from({ length: size }, (_, at) => bytes[(block * size + at) % bytes.length] ?? 0),
    );
  const password = passphrase === undefined ? EMPTY : Buffer.from(`${passphrase}\0`, 'utf16le').swap16();
  let input: Uint8Array[] = [...inBlocks(salt), ...inBlocks(password)];
  let output = EMPTY;
  while (output.length < length) {
    let digest: Uint8Array = concatBytes(new Uint8Array(size).fill(purpose), ...input);
    for (let round = 0; round < Math.max(iterations, 1); round++) {
      digest = createHash(name).update(digest).digest();
    }
    output = concatBytes(output, digest);
    const addend = bytesToNumberBE(concatBytes(...inBlocks(digest))) + 1n;
    input = input.map((block) =>
      numberToBytesBE(BigInt.asUintN(8 * size, bytesToNumberBE(block) + addend), size),
    );
  }
  return output.subarray(0, length);
}
