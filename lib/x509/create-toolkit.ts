import { readAnchors } from './anchors.js';
import { readKeyPair, readPublicKeys } from './bare-keys.js';
import { parseCertificate } from './certificate.js';
import { readCredential } from './credential.js';
import { loadKeyHandle } from './key-handle.js';
import type { Library } from './library.js';
import { matchesHost } from './match-host.js';
import { issueOriginBound, readOrigin } from './origin-bound.js';
import { validatePath } from './path.js';
import { asBareKey, parsePublicKey } from './public-key.js';
import { readCrls } from './read-crls.js';
import { revocationFault } from './revocation.js';
import { selfSigned } from './self-signed.js';
import type { CertificateToolkit } from './toolkit.js';

export function createToolkit(library: Library): CertificateToolkit {
  return {
    parse: (der) => parseCertificate(library, der),
    readAnchors: (...args) => readAnchors(library, ...args),
    readCrls: (...args) => readCrls(library, ...args),
    readCredential: (...args) => readCredential(library, ...args),
    readKeyPair: (...args) => readKeyPair(library, ...args),
    readPublicKeys: (...args) => readPublicKeys(library, ...args),
    parsePublicKey: (spki) => parsePublicKey(library, spki),
    asBareKey: (key) => asBareKey(library, key),
    readOrigin,
    issueOriginBound: (request, crypto) => issueOriginBound(library, request, crypto),
    loadKeyHandle: (cert, key, crypto) => loadKeyHandle(library, cert, key, crypto),
    validatePath,
    revocationFault,
    matchesHost,
    selfSigned: (options, now, crypto) => selfSigned(library, options, now, crypto),
  };
}
