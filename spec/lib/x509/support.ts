import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import { KeyObject, sign, verify } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { DtlsError } from '../../../lib/base/errors.js';
import { defaultCrypto, loadCertificateToolkit } from '../../../lib/platform/node.js';
import { x509 } from '../../support/pki.js';

const require = createRequire(import.meta.url);
export const pkix = require('@peculiar/asn1-x509');
export const { AsnConvert, OctetString } = require('@peculiar/asn1-schema');

export const toolkit = loadCertificateToolkit();
export const NOW = Date.UTC(2030, 0);
export const DAY = 86_400_000;

export const pem = (der, label = 'CERTIFICATE') => `${x509.PemConverter.encode(der, label).trim()}\n`;
export const fromHex = (hex) => new Uint8Array(Buffer.from(hex, 'hex'));
export const toHex = (bytes) => Buffer.from(bytes).toString('hex');

/** One DER value, in hex. */
export function tlv(tag: string, ...contents: string[]) {
  const size = contents.join('').length / 2;
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return tag + toHex(length) + contents.join('');
}

/** Runs `validatePath` on certificates of the test PKI. */
export async function validate({ chain, anchors, purpose = 'server', now = NOW, crypto = defaultCrypto }) {
  const parse = ({ der }) => toolkit.parse(der);
  return run(
    toolkit.validatePath({
      chain: chain.map(parse),
      anchors: anchors.map(parse),
      purpose,
      now,
      crypto,
    }),
  );
}

export async function run(task) {
  let step = task.next();
  while (!step.done) step = task.next(await step.value.value);
  return step.value;
}

/** The `DtlsError` that `action` throws. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    expect(error).to.be.instanceOf(DtlsError);
    return error;
  }
  return expect.fail('Nothing was thrown');
}

/** Checks that the key that was read signs for the certificate. */
export async function expectUsable(input, issued) {
  const { chain, privateKey } = toolkit.readCredential(input);
  expect(chain[0].der).to.deep.equal(issued.der);
  const name = { rsa: 'rsa-pkcs1', ed25519: 'ed25519' }[privateKey.type] ?? 'ecdsa';
  const signature = await defaultCrypto.signer(privateKey)({ name, hash: 'sha256' }, issued.der);
  expect(verify(name === 'ed25519' ? null : 'sha256', issued.der, issued.cert, signature)).to.be.true;
}

export function expectRefusal(action, message) {
  const error = thrownBy(action);
  expect(error.code).to.equal('invalid_credential');
  expect(error.message).to.match(message);
  expect(inspect({ ...error, message: error.message, cause: error.cause })).not.to.match(/[\w+/]{24}/);
}

/** Changes a certificate in ways that a generator would not, and signs it again. */
export function alter(issued, issuer, change, hash = 'sha256') {
  const certificate = AsnConvert.parse(issued.der, pkix.Certificate);
  change(certificate.tbsCertificate, certificate);
  delete certificate.tbsCertificateRaw;
  const tbs = new Uint8Array(AsnConvert.serialize(certificate.tbsCertificate));
  certificate.signatureValue = new Uint8Array(sign(hash, tbs, KeyObject.from(issuer.keys.privateKey))).buffer;
  const der = new Uint8Array(AsnConvert.serialize(certificate));
  return { ...issued, der, cert: pem(der) };
}

/** `issued`, signed with an algorithm that WebCrypto may lack. */
export function signedWith(issued, issuer, oid, hash) {
  const change = (tbs, outer) => (tbs.signature.algorithm = outer.signatureAlgorithm.algorithm = oid);
  return alter(issued, issuer, change, hash);
}

const hasOpenssl = spawnSync('openssl', ['version']).status === 0;

/** Leaves the test pending where OpenSSL is missing, except in CI. */
export function needOpenssl(test: Mocha.Context) {
  if (hasOpenssl) return;
  if (process.env.CI) throw new Error('openssl is not installed');
  test.skip();
}

/** Runs openssl in a folder that holds `files`. */
export function openssl(command: string, files = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'rxjs-dtls-'));
  try {
    for (const [name, contents] of Object.entries<string>(files)) writeFileSync(join(cwd, name), contents);
    const { status, stdout, stderr } = spawnSync('openssl', command.split(' '), { cwd });
    return { ok: status === 0, stdout, stderr: String(stderr) };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

function opensslVerify({ chain, anchors, purpose = 'server', now = NOW }) {
  const bundle = (certificates) => certificates.map(({ cert }) => cert).join('');
  return openssl(
    `verify -auth_level 2 -partial_chain -purpose ssl${purpose} -attime ${Math.floor(now / 1000)} ` +
      '-trusted anchors -untrusted chain leaf',
    { anchors: bundle(anchors), chain: bundle(chain), leaf: chain[0].cert },
  );
}

/**
 * Declares two tests of the query that `build` gives: our verdict, and that `openssl verify` shares it.
 * `differs` gives the reason where OpenSSL decides otherwise on purpose, and only ours is tested.
 */
function verdict(title, build, check, { accepted, differs }) {
  let query;
  it(title, async () => check(await (query ??= build())));
  if (differs) return;
  it(`${title}, as OpenSSL does`, async function () {
    needOpenssl(this);
    const { ok, stderr } = opensslVerify(await (query ??= build()));
    expect(ok, stderr).to.equal(accepted);
    if (!accepted) expect(stderr).to.match(/error \d+ at \d+ depth/);
  });
}

export function accepts(what, build, differs?: string) {
  const check = async (query) => {
    const path = await validate(query);
    expect(path[0].der).to.deep.equal(query.chain[0].der);
    expect(query.anchors.map(({ der }) => der)).to.deep.include(path.at(-1).der);
  };
  verdict(`accepts ${what}`, build, check, { accepted: true, differs });
}

export function refuses(what, code, message, build, differs?: string) {
  const check = async (query) => {
    const error = await validate(query).catch((thrown) => thrown);
    expect(error).to.be.instanceOf(DtlsError);
    expect(error.code, error.message).to.equal(code);
    expect(error.message).to.match(message);
  };
  verdict(`refuses ${what}`, build, check, { accepted: false, differs });
}
