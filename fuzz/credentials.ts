import { spawnSync } from 'node:child_process';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { defaultCrypto, loadCertificateToolkit } from '../lib/platform/node.js';
import { crl, der, extension, issuingPoint, pointAt } from '../spec/support/crl.js';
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

/** The formats that only a tool can write. One that is missing gives no file. */
function fromTools(keyAndChain: string, passphrase: string): Buffer[] {
  const archive = `openssl pkcs12 -export -in FILE -passout pass:${passphrase} -iter 1`;
  const commands = [
    archive,
    // Without a MAC, a change reaches the parsers behind it.
    `${archive} -nomac -keypbe NONE -certpbe NONE`,
    `${archive} -nomac -keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES`,
    'openssl crl2pkcs7 -nocrl -certfile FILE -outform DER',
    'openssl x509 -in FILE -addtrust serverAuth -addreject clientAuth',
    'ssh-keygen -q -t ed25519 -N "" -f id && cat id',
    'cat id.pub',
  ];
  const cwd = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
  writeFileSync(join(cwd, 'FILE'), keyAndChain);
  const files = commands.map((command) => spawnSync(command, { cwd, shell: true }).stdout);
  rmSync(cwd, { recursive: true });
  return files.filter(({ length }) => length > 0);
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
    key.export({ type: 'sec1', format: 'pem', cipher: 'des-ede3-cbc', passphrase }),
    ...[leaf, ...others].map((one) => JSON.stringify(createPrivateKey(one.key).export({ format: 'jwk' }))),
    crl(root, {
      revoked: [{ der: leaf.der, extensions: [extension(21, der(0x0a, Uint8Array.of(1)))] }],
      extensions: [issuingPoint(pointAt('http://crl.example'))],
    }),
    ...fromTools(leaf.key + leaf.chain, passphrase),
  ].map((file) => Buffer.from(file).toString('base64'));
  return { ca: root.cert, cert: leaf.chain, key: leaf.key, pin: leaf.pin, passphrase, files };
}
