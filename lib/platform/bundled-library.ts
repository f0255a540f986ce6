// @peculiar/x509 throws on load without this polyfill.
import 'reflect-metadata';
import * as ecc from '@peculiar/asn1-ecc';
import * as pkcs8 from '@peculiar/asn1-pkcs8';
import * as rsa from '@peculiar/asn1-rsa';
import * as schema from '@peculiar/asn1-schema';
import * as pkix from '@peculiar/asn1-x509';
import {
  BasicConstraintsExtension,
  ExtendedKeyUsageExtension,
  Extension,
  KeyUsageFlags,
  KeyUsagesExtension,
  Name,
  PemConverter,
  SubjectAlternativeNameExtension,
  SubjectKeyIdentifierExtension,
  X509CertificateGenerator,
} from '@peculiar/x509';
import * as asn1 from 'asn1js';
import type { Library } from '../x509/library.js';

/** In one module, so that a page fetches all these packages in one chunk. */
export const library: Library = {
  asn1,
  schema,
  pkix,
  pkcs8,
  ecc,
  rsa,
  x509: {
    BasicConstraintsExtension,
    ExtendedKeyUsageExtension,
    Extension,
    KeyUsageFlags,
    KeyUsagesExtension,
    Name,
    PemConverter,
    SubjectAlternativeNameExtension,
    SubjectKeyIdentifierExtension,
    X509CertificateGenerator,
  },
};
