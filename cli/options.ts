import { type CipherName, type ClientOptions, parsePskList, type Psk, type ServerOptions } from 'rxjs-dtls';
import { fileStore } from 'rxjs-dtls/file';
import { Failure, reasonOf, UsageError } from './failure.js';
import { openKeylog, readFirstLine, readInput } from './files.js';
import type { Flags } from './flags.js';

async function readPskFile(path: string): Promise<Psk[]> {
  const bytes = await readInput('--psk-file', path);
  try {
    return parsePskList(bytes);
  } catch (error) {
    throw new Failure(`--psk-file ${path}: ${reasonOf(error)}`);
  }
}

async function readPsks(flags: Flags): Promise<Psk[]> {
  const { psk = [], 'psk-text': texts = [], 'psk-file': file } = flags;
  return [...psk, ...texts, ...(file === undefined ? [] : await readPskFile(file))];
}

async function readCertificates({ cert, key, ca, pin, 'passphrase-file': passphrase }: Flags) {
  if (cert === undefined && (key ?? passphrase) !== undefined) {
    throw new UsageError(`${key === undefined ? '--passphrase-file' : '--key'} needs --cert.`);
  }
  return {
    cert: cert === undefined ? undefined : await readInput('--cert', cert),
    key: key === undefined ? undefined : await readInput('--key', key),
    passphrase: passphrase === undefined ? undefined : await readFirstLine('--passphrase-file', passphrase),
    ca: ca && (await Promise.all(ca.map((path) => readInput('--ca', path)))),
    pin,
  };
}

function readKeylog({ keylog }: Flags): ClientOptions['keylog'] {
  if (keylog !== undefined) return openKeylog('--keylog', keylog);
  const { SSLKEYLOGFILE } = process.env;
  return SSLKEYLOGFILE ? openKeylog('SSLKEYLOGFILE', SSLKEYLOGFILE) : undefined;
}

async function commonOptions(flags: Flags) {
  return {
    ...(await readCertificates(flags)),
    // The library checks the names, and its error lists the ones that it knows.
    ciphers: flags.ciphers?.map((name) => name.toUpperCase() as CipherName),
    alpn: flags.alpn,
    mtu: flags.mtu,
    heartbeat: { idle: flags.idle },
    connectionId: flags.cid,
    keylog: readKeylog(flags),
  };
}

/** Reads the files that the flags name. Throws `Failure`. */
export async function serverOptions(flags: Flags): Promise<ServerOptions> {
  const psks = await readPsks(flags);
  return {
    ...(await commonOptions(flags)),
    psk: psks.length > 0 ? psks : undefined,
    inactivityTimeout: flags.inactivity,
  };
}

/** Reads the files that the flags name. Throws `Failure`, or `store_failed` for `--state`. */
export async function clientOptions(flags: Flags): Promise<ClientOptions> {
  const { insecure, servername, state } = flags;
  const verifies = (flags.ca ?? flags.pin) !== undefined;
  if (insecure && verifies) throw new UsageError('--insecure contradicts --ca and --pin.');

  const [psk, ...others] = await readPsks(flags);
  if (others.length > 0) {
    throw new UsageError(
      `A client uses one pre-shared key, but --psk, --psk-text and --psk-file give ${others.length + 1}.`,
    );
  }
  if (!verifies && !insecure) {
    if (psk === undefined) {
      throw new UsageError(
        'There is no way to verify the server. Give --psk, --ca or --pin, or else --insecure.',
      );
    }
    if (flags.cert !== undefined) {
      throw new UsageError("--cert is used only with a server's certificate, which needs --ca or --pin.");
    }
  }
  return {
    ...(await commonOptions(flags)),
    psk,
    insecure,
    servername,
    resumption: state === undefined ? undefined : { store: fileStore(state) },
  };
}
