import type * as ecc from '@peculiar/asn1-ecc';
import type * as pkcs8 from '@peculiar/asn1-pkcs8';
import type * as rsa from '@peculiar/asn1-rsa';
import type * as schema from '@peculiar/asn1-schema';
import type * as pkix from '@peculiar/asn1-x509';
import type * as x509 from '@peculiar/x509';
import type * as asn1 from 'asn1js';
import type { PemBlock } from './pem.js';

/** The packages behind the toolkit. This folder imports only their types; the platform loads them. */
export interface Library {
  readonly asn1: typeof asn1;
  readonly schema: typeof schema;
  readonly pkix: typeof pkix;
  readonly pkcs8: typeof pkcs8;
  readonly ecc: typeof ecc;
  readonly rsa: typeof rsa;
  /** Only what is used, so that a bundler can leave out the rest. */
  readonly x509: Pick<
    typeof x509,
    | 'BasicConstraintsExtension'
    | 'ExtendedKeyUsageExtension'
    | 'Extension'
    | 'KeyUsageFlags'
    | 'KeyUsagesExtension'
    | 'Name'
    | 'PemConverter'
    | 'SubjectAlternativeNameExtension'
    | 'SubjectKeyIdentifierExtension'
    | 'X509CertificateGenerator'
  >;
  /** A page has none, and is told how to convert such a file. */
  readonly node?: NodeFormats;
}

/** What a block holds, or else why it gives nothing, as in "holds an archive that is damaged", and what to do. */
export type Contents = PemBlock[] | { readonly what: string; readonly advice: string };

/** Only options that hold a private key have a passphrase. */
export interface Unlock {
  readonly passphrase: string | undefined;
}

/** Throws if the padding is wrong, as it mostly is after a wrong passphrase. */
export type Decrypt = (ciphertext: Uint8Array, passphrase: string | undefined) => Uint8Array;

/** What takes `node:crypto`, as the formats of desktop tools do. Each throws for malformed input. */
export interface NodeFormats {
  /** Of a private `KeyObject`, or a private `CryptoKey` that is extractable. */
  exportKey(key: unknown): PemBlock;
  decryptTripleDes(key: Uint8Array, iv: Uint8Array, ciphertext: Uint8Array): Uint8Array;
  /** The schemes of RFC 7292 appendix C. */
  pkcs12Scheme(library: Library, algorithm: pkix.AlgorithmIdentifier): Decrypt | undefined;
  openPkcs12(library: Library, der: Uint8Array, unlock: Unlock | undefined): Contents;
  /** `undefined` for a key that ssh-keygen can convert. */
  openSshKey(der: Uint8Array): Contents | undefined;
  sshPublicKey(line: string): PemBlock | undefined;
}
