import type * as ecc from '@peculiar/asn1-ecc';
import type * as pkcs8 from '@peculiar/asn1-pkcs8';
import type * as rsa from '@peculiar/asn1-rsa';
import type * as schema from '@peculiar/asn1-schema';
import type * as pkix from '@peculiar/asn1-x509';
import type * as x509 from '@peculiar/x509';
import type * as asn1 from 'asn1js';

/** The packages behind the toolkit. This folder imports only their types; the platform loads them. */
export interface Library {
  readonly asn1: typeof asn1;
  readonly schema: typeof schema;
  readonly pkix: typeof pkix;
  readonly pkcs8: typeof pkcs8;
  readonly ecc: typeof ecc;
  readonly rsa: typeof rsa;
  readonly x509: typeof x509;
}
