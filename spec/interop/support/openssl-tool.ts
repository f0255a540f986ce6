import { execFileSync } from 'node:child_process';

/** What an `openssl` command prints for this input. It throws if the command fails. */
export const runOpenssl = (args, input) => execFileSync('openssl', args, { input, stdio: 'pipe' });

/** The pin of a PEM public key, worked out by OpenSSL alone. */
export function pinOf(key) {
  const spki = runOpenssl(['pkey', '-pubin', '-outform', 'DER'], key);
  return runOpenssl(['dgst', '-sha256', '-binary'], spki).toString('hex');
}
