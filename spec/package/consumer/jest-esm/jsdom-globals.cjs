// The setup file of docs/reference/runtimes.md.
const { TextDecoder, TextEncoder } = require('node:util');

Object.assign(globalThis, { TextDecoder, TextEncoder });
Object.defineProperty(globalThis, 'crypto', { value: require('node:crypto').webcrypto });
