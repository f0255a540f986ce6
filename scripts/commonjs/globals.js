/*
 * Takes the place of these globals throughout the CommonJS build, dependencies included. Jest's jsdom environment
 * hides them, although Node is underneath. `getBuiltinModule` keeps Node's modules from a bundler for pages.
 */
const fromNode = (name) => globalThis.process?.getBuiltinModule?.(name);

export const TextEncoder = globalThis.TextEncoder ?? fromNode('node:util').TextEncoder;

export const TextDecoder = globalThis.TextDecoder ?? fromNode('node:util').TextDecoder;

/** The jsdom of Jest 29 has an older one. */
export const URL = globalThis.URL?.canParse ? globalThis.URL : (fromNode('node:url')?.URL ?? globalThis.URL);

const { crypto: ambient } = globalThis;
const webCrypto = ambient?.subtle ? ambient : (fromNode('node:crypto')?.webcrypto ?? ambient);

export { webCrypto as crypto, webCrypto as 'globalThis.crypto' };
