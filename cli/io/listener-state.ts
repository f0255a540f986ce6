import { createHash, createPrivateKey, randomBytes, X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { type SelfSigned, selfSigned, type SleepOptions } from 'rxjs-dtls';
import { fileSleepStore } from 'rxjs-dtls/file';
import { Failure, reasonOf } from '../usage/failure.js';
import type { Flags } from '../usage/flags.js';
import { keepOnce } from './private-files.js';

type OwnCertificate = Pick<SelfSigned, 'cert' | 'key' | 'pin'>;

/** What `listen --state` keeps from one run to the next. */
export interface ListenerState {
  readonly sleep: SleepOptions;
  /**
   * The certificate of a listener that was given none. Its pin must not change, since a client that slept will one day
   * need a new handshake.
   */
  certificate(): Promise<OwnCertificate>;
}

const KEY_VERSION = 1;
const KEY_BYTES = 32;
const CENTURY = 100 * 365 * 86_400_000;

const sha256 = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex');

/** The file `sleep-key` is the line `rxjs-dtls sleep-key VERSION SHA256-OF-BODY`. Its body is a line with the key in hex. */
function encodeKey(key: Buffer): string {
  const body = `${key.toString('hex')}\n`;
  return `rxjs-dtls sleep-key ${KEY_VERSION} ${sha256(body)}\n${body}`;
}

function damaged(path: string, cost: string): Failure {
  return new Failure(`${path} is damaged. Restore that file, or delete it to start afresh; ${cost}.`);
}

function keep(path: string, make: () => string | Promise<string>): Promise<string> {
  return keepOnce(path, make).catch((error: unknown) => {
    throw new Failure(`Cannot use ${path}: ${reasonOf(error)}.`);
  });
}

async function sealingKey(path: string): Promise<Uint8Array> {
  const text = await keep(path, () => encodeKey(randomBytes(KEY_BYTES)));
  const [, version, body = ''] = /^rxjs-dtls sleep-key (\d{1,9})\b.*\n(.*)/.exec(text) ?? [];
  if (Number(version) > KEY_VERSION) {
    throw new Failure(`${path} is of a newer format. Upgrade rxjs-dtls, or give another --state.`);
  }
  const key = Buffer.from(body, 'hex');
  if (key.length === KEY_BYTES && text === encodeKey(key)) return key;
  throw damaged(path, 'the sessions that sleep are then lost');
}

async function ownCertificate(path: string): Promise<OwnCertificate> {
  const text = await keep(path, () => selfSigned({ lifetime: CENTURY }).then(({ cert, key }) => cert + key));
  const [cert = '', key = ''] = text.split(/(?=-----BEGIN PRIVATE KEY)/);
  try {
    const certificate = new X509Certificate(cert);
    const { publicKey } = certificate;
    if (certificate.verify(publicKey) && certificate.checkPrivateKey(createPrivateKey(key))) {
      return { cert, key, pin: sha256(publicKey.export({ type: 'spki', format: 'der' })) };
    }
  } catch {
    // A file that cannot be parsed counts as damaged, like a file whose key does not fit.
  }
  throw damaged(path, 'clients then need a new pin');
}

/** Opens the folder of `--state`, and makes what is missing. Throws `Failure` or `store_failed`. */
export async function listenerState({ state, sleep: after }: Flags): Promise<ListenerState | undefined> {
  if (state === undefined || after === undefined) return undefined;
  const store = fileSleepStore(state);
  return {
    sleep: { after, store, keys: [await sealingKey(join(state, 'sleep-key'))] },
    certificate: () => ownCertificate(join(state, 'listener.pem')),
  };
}
