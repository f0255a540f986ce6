// This file is JavaScript, so that Node can also `require` it from the source.

// @peculiar/x509 throws on load without this polyfill.
import 'reflect-metadata';
import * as ecc from '@peculiar/asn1-ecc';
import * as pkcs8 from '@peculiar/asn1-pkcs8';
import * as rsa from '@peculiar/asn1-rsa';
import * as schema from '@peculiar/asn1-schema';
import * as pkix from '@peculiar/asn1-x509';
import * as x509 from '@peculiar/x509';
import * as asn1 from 'asn1js';

/** What is used of each package. A page fetches them in one chunk, from which a bundler can leave out the rest. */
export const packages = {
  asn1: {
    Constructed: asn1.Constructed,
    IA5String: asn1.IA5String,
    Integer: asn1.Integer,
    ObjectIdentifier: asn1.ObjectIdentifier,
    OctetString: asn1.OctetString,
    Sequence: asn1.Sequence,
    fromBER: asn1.fromBER,
  },
  schema: {
    AsnConvert: schema.AsnConvert,
    AsnParser: schema.AsnParser,
    OctetString: schema.OctetString,
  },
  pkix: {
    AlgorithmIdentifier: pkix.AlgorithmIdentifier,
    AuthorityKeyIdentifier: pkix.AuthorityKeyIdentifier,
    BasicConstraints: pkix.BasicConstraints,
    Certificate: pkix.Certificate,
    ExtendedKeyUsage: pkix.ExtendedKeyUsage,
    KeyUsage: pkix.KeyUsage,
    Name: pkix.Name,
    NameConstraints: pkix.NameConstraints,
    SubjectAlternativeName: pkix.SubjectAlternativeName,
    SubjectKeyIdentifier: pkix.SubjectKeyIdentifier,
    SubjectPublicKeyInfo: pkix.SubjectPublicKeyInfo,
    Time: pkix.Time,
    id_ce_cRLDistributionPoints: pkix.id_ce_cRLDistributionPoints,
    id_ce_issuerAltName: pkix.id_ce_issuerAltName,
  },
  pkcs8: {
    EncryptedPrivateKeyInfo: pkcs8.EncryptedPrivateKeyInfo,
    PrivateKey: pkcs8.PrivateKey,
    PrivateKeyInfo: pkcs8.PrivateKeyInfo,
  },
  ecc: {
    ECParameters: ecc.ECParameters,
    ECPrivateKey: ecc.ECPrivateKey,
    id_ecPublicKey: ecc.id_ecPublicKey,
  },
  rsa: {
    RSAPrivateKey: rsa.RSAPrivateKey,
    RSAPublicKey: rsa.RSAPublicKey,
    RsaSaPssParams: rsa.RsaSaPssParams,
    id_RSASSA_PSS: rsa.id_RSASSA_PSS,
    id_mgf1: rsa.id_mgf1,
    id_rsaEncryption: rsa.id_rsaEncryption,
    rsaEncryption: rsa.rsaEncryption,
  },
  x509: {
    BasicConstraintsExtension: x509.BasicConstraintsExtension,
    ExtendedKeyUsageExtension: x509.ExtendedKeyUsageExtension,
    Extension: x509.Extension,
    KeyUsageFlags: x509.KeyUsageFlags,
    KeyUsagesExtension: x509.KeyUsagesExtension,
    Name: x509.Name,
    PemConverter: x509.PemConverter,
    SubjectAlternativeNameExtension: x509.SubjectAlternativeNameExtension,
    SubjectKeyIdentifierExtension: x509.SubjectKeyIdentifierExtension,
    X509CertificateGenerator: x509.X509CertificateGenerator,
  },
};
