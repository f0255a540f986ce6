/* eslint-disable @typescript-eslint/no-require-imports */
/*
 * Stands in for `node:module` in a bundle. A bundler cannot see what goes through `createRequire`, and the
 * X.509 library is well over a hundred files.
 */
const Module = process.getBuiltinModule('module');

const BUNDLED = {
  'reflect-metadata': () => require('reflect-metadata'),
  asn1js: () => require('asn1js'),
  '@peculiar/asn1-schema': () => require('@peculiar/asn1-schema'),
  '@peculiar/asn1-x509': () => require('@peculiar/asn1-x509'),
  '@peculiar/asn1-pkcs8': () => require('@peculiar/asn1-pkcs8'),
  '@peculiar/asn1-ecc': () => require('@peculiar/asn1-ecc'),
  '@peculiar/asn1-rsa': () => require('@peculiar/asn1-rsa'),
  '@peculiar/x509': () => require('@peculiar/x509'),
};

export const createRequire = (url) => (name) => BUNDLED[name]?.() ?? Module.createRequire(url)(name);

export default Module;
