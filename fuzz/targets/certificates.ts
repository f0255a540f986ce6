import assert from 'node:assert/strict';
import type { ErrorCode } from '../../lib/base/errors.js';
import { parsePresented } from '../../lib/identity/presented.js';
import { defaultCrypto as crypto, loadCertificateToolkit } from '../../lib/platform/node.js';
import type { Task } from '../../lib/base/task.js';
import type { Credentials } from '../credentials.js';
import { oneOf, type Parser, parser, type Target, unlessRefused } from '../target.js';

const OF_A_PEER: ErrorCode[] = [
  'limit_exceeded',
  'certificate_malformed',
  'certificate_unsupported',
  'certificate_untrusted',
  'certificate_expired',
  'certificate_invalid',
];

/** Node's provider is synchronous, so each wait is for a plain value. */
function finish<T>(task: Task<T>): T {
  let step = task.next();
  while (!step.done) step = task.next(step.value.value);
  return step.value;
}

const option = (read: (file: Uint8Array) => unknown): Parser =>
  parser(read, undefined, ['invalid_credential']);

/** A peer's certificates and keys, and the PEM and DER of the options. */
export function certificates({ ca, cert, key, passphrase, files }: Credentials): Target {
  const toolkit = loadCertificateToolkit();
  const anchors = toolkit.readAnchors(ca);
  const [leaf, ...issuers] = toolkit.readCredential({ cert, key }).chain;
  const parsers = {
    certificate: parser(
      (der) => {
        const presented = parsePresented(toolkit, 'x509', [der]);
        return presented?.form === 'x509' ? presented.chain[0] : undefined;
      },
      (certificate, der) => {
        assert.deepEqual(new Uint8Array(certificate.der), der);
        for (const host of ['localhost', '::1']) toolkit.matchesHost(certificate, host);
        unlessRefused(OF_A_PEER, () => finish(toolkit.readOrigin(certificate, crypto)));
        // As a leaf, and as an anchor, whose own signature nobody checks.
        const queries = [
          { chain: [certificate, ...issuers], anchors },
          { chain: [certificate], anchors: [certificate] },
          { chain: [leaf, ...issuers], anchors: [certificate] },
        ] as const;
        for (const query of queries) {
          unlessRefused(OF_A_PEER, () =>
            finish(toolkit.validatePath({ ...query, purpose: 'server', now: 0, crypto })),
          );
        }
      },
      OF_A_PEER,
    ),
    'raw key': parser(
      (spki) => parsePresented(toolkit, 'raw-key', [spki]),
      ({ key }, spki) => assert.deepEqual(new Uint8Array(key.spki), spki),
      OF_A_PEER,
    ),
    ca: option((file) => toolkit.readAnchors(file)),
    cert: option((file) => toolkit.readCredential({ cert: file })),
    pfx: option((file) => toolkit.readCredential({ pfx: file, passphrase })),
    crl: parser(
      (file) => toolkit.readCrls(file),
      (crls) => {
        const query = {
          chain: [leaf, ...issuers],
          anchors,
          crls,
          purpose: 'server',
          now: 0,
          crypto,
        } as const;
        // No list from the leaf's issuer is among the seeds, so none that passes can be genuine.
        assert.throws(() => finish(toolkit.validatePath(query)), { code: 'revocation_unknown' });
      },
      ['invalid_credential'],
    ),
    key: option((file) => toolkit.readKeyPair(file, passphrase)),
    'public keys': option((file) => toolkit.readPublicKeys(file, 'pin')),
  };
  return oneOf(parsers, () =>
    [
      ...files.map((file) => Buffer.from(file, 'base64')),
      ...[...issuers, ...anchors].map(({ der }) => der),
    ].map((file) => new Uint8Array(file)),
  );
}
