import { createPrivateKey, createPublicKey } from 'node:crypto';
import { defaultCrypto, loadCertificateToolkit } from '../lib/platform/node.js';
import { authority, issue } from '../spec/support/pki.js';

/** As JSON, so that the process that fuzzes has the keys that its seeds were made with. */
export interface Credentials {
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
  readonly pin: string;
  readonly passphrase: string;
  /** Certificates and keys of every kind and in every wrapping, in base64. */
  readonly files: readonly string[];
}

export async function makeCredentials(): Promise<Credentials> {
  const root = await authority();
  const leaf = await issue(await authority({ issuer: root, pathLength: 0 }), {
    extendedKeyUsage: ['1.3.6.1.5.5.7.3.1', '1.3.6.1.5.5.7.3.2'],
  });
  const others = await Promise.all([issue(root, { keyType: 'ed25519' }), issue(root, { keyType: 'rsa' })]);
  const request = { origin: 'https://localhost', keyType: 'p256', now: 0, lifetime: 1e9 } as const;
  const originBound = await loadCertificateToolkit().issueOriginBound(request, defaultCrypto);
  const passphrase = 'fuzz';
  const key = createPrivateKey(leaf.key);
  const files = [
    ...[leaf, ...others].flatMap((one) => [
      one.der,
      one.chain + one.key,
      createPrivateKey(one.key).export({ type: 'pkcs8', format: 'der' }),
      createPublicKey(one.key).export({ type: 'spki', format: 'der' }),
    ]),
    originBound.cert,
    key.export({ type: 'sec1', format: 'der' }),
    key.export({ type: 'sec1', format: 'pem', cipher: 'aes-128-cbc', passphrase }),
    createPrivateKey(others[1].key).export({ type: 'pkcs1', format: 'der' }),
  ].map((file) => Buffer.from(file).toString('base64'));
  return { ca: root.cert, cert: leaf.chain, key: leaf.key, pin: leaf.pin, passphrase, files };
}
