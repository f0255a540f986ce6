/* Ed25519 keys in the formats of OpenSSH, whose ssh-keygen converts every type of key but that one. */
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { Reader } from '../../codec/reader.js';
import type { Contents } from '../library.js';
import { fromBase64, type PemBlock } from '../pem.js';

const MAGIC = 'openssh-key-v1\0';
const ED25519 = 'ssh-ed25519';

const ENCRYPTED = {
  what: 'holds an encrypted OpenSSH key',
  advice: 'Take the passphrase off a copy with: ssh-keygen -p -N "" -f COPY',
};

/** RFC 4251 §5. */
const stringOf = (reader: Reader): Buffer => Buffer.from(reader.bytes(reader.uint32()));

/** As PROTOCOL.key in OpenSSH's source describes it. */
export function openSshKey(der: Uint8Array): Contents | undefined {
  const file = new Reader(der, 'OpenSSH key');
  if (Buffer.from(file.bytes(MAGIC.length)).toString() !== MAGIC) throw new Error('No OpenSSH key');
  const [cipher] = [stringOf(file), stringOf(file), stringOf(file), file.uint32()];
  const x = pointOf(stringOf(file));
  if (x === undefined) return undefined;
  if (cipher.toString() !== 'none') return ENCRYPTED;

  // Two check numbers, the type and the public key come before the seed.
  const secret = new Reader(stringOf(file), 'OpenSSH key');
  const [, , , pair] = [secret.bytes(8), stringOf(secret), stringOf(secret), stringOf(secret)];
  const jwk = { kty: 'OKP', crv: 'Ed25519', x, d: pair.toString('base64url', 0, 32) };
  const key = createPrivateKey({ key: jwk, format: 'jwk' });
  return [{ label: 'PRIVATE KEY', der: key.export({ type: 'pkcs8', format: 'der' }) }];
}

/** One line of an authorized_keys file. */
export function sshPublicKey(line: string): PemBlock | undefined {
  const [, base64] = /^ssh-ed25519 (\S+).*$/.exec(line) ?? [];
  const x = base64 && pointOf(fromBase64(base64));
  if (!x) return undefined;
  const key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
  return { label: 'PUBLIC KEY', der: key.export({ type: 'spki', format: 'der' }) };
}

/** RFC 8709 §4, as a JWK has it. `undefined` for another type of key. */
function pointOf(publicKey: Uint8Array): string | undefined {
  const reader = new Reader(publicKey, 'SSH public key');
  return stringOf(reader).toString() === ED25519 ? stringOf(reader).toString('base64url') : undefined;
}
