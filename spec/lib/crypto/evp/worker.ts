/* A worker thread that runs the contract on the EVP provider, or else keeps it busy until it is terminated. */
import { fileURLToPath } from 'node:url';
import { parentPort, workerData } from 'node:worker_threads';
import Mocha from 'mocha';
import { tunedCrypto } from '../../../../lib/platform/node.js';

async function runContract() {
  const mocha = new Mocha({ grep: /^crypto providers: .* EVP /, reporter: function silent() {}, timeout: 0 });
  for (const part of ['aead', 'mask', 'hashes', 'key-share']) {
    mocha.addFile(fileURLToPath(new URL(`../${part}.spec.ts`, import.meta.url)));
  }
  await mocha.loadFilesAsync();
  const outcome = { passes: 0, failures: [] };
  mocha
    .run(() => parentPort.postMessage(outcome))
    .on('pass', () => outcome.passes++)
    .on('fail', (test, error) => outcome.failures.push(`${test.fullTitle()}: ${error.message}`));
}

function keepBusy() {
  const crypto = tunedCrypto();
  const aead = crypto.aead('aes-128-gcm', crypto.randomBytes(16));
  const [nonce, text, sealed] = [12, 16_384, 16_400].map((length) => new Uint8Array(length));
  parentPort.postMessage('busy');
  for (;;) {
    aead.seal(nonce, nonce, text, sealed, 0);
    aead.open(nonce, nonce, sealed);
    const share = crypto.keyShare('x25519');
    crypto.hmac('sha256', share.agree(share.publicKey), text);
  }
}

if (workerData === 'contract') await runContract();
else keepBusy();
