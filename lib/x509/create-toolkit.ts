import { parseCertificate } from './certificate.js';
import { readAnchors, readCredential } from './credential.js';
import type { Library } from './library.js';
import { matchesHost } from './match-host.js';
import { validatePath } from './path.js';
import { selfSigned } from './self-signed.js';
import type { CertificateToolkit } from './toolkit.js';

export function createToolkit(library: Library): CertificateToolkit {
  return {
    parse: (der) => parseCertificate(library, der),
    readAnchors: (input) => readAnchors(library, input),
    readCredential: (input) => readCredential(library, input),
    validatePath,
    matchesHost,
    selfSigned: (options, now, crypto) => selfSigned(library, options, now, crypto),
  };
}
