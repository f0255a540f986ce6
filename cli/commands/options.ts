import {
  type ClientOptions,
  type CredentialUpdate,
  parsePskList,
  type Psk,
  type ServerOptions,
} from 'rxjs-dtls';
import { fileOriginStore, fileSessionStore } from 'rxjs-dtls/file';
import { openKeylog, readFirstLine, readInput } from '../io/files.js';
import { reportWarning } from '../report/create.js';
import { inFlags } from '../report/explain.js';
import { checkClientFlags, checkServerFlags } from '../usage/combinations.js';
import { Failure, reasonOf, UsageError } from '../usage/failure.js';
import type { Flags } from '../usage/flags.js';

async function readPskFile(path: string, flags: Flags): Promise<Psk[]> {
  const bytes = await readInput('--psk-file', path);
  try {
    return parsePskList(bytes, { encoding: flags['psk-encoding'] });
  } catch (error) {
    throw new Failure(`--psk-file ${path}: ${inFlags(reasonOf(error), flags)}`);
  }
}

async function readPsks(flags: Flags): Promise<Psk[]> {
  const { psk = [], 'psk-text': texts = [], 'psk-file': file } = flags;
  if (texts.some(({ key }) => Buffer.from(key).includes(':'))) {
    const remedy = 'For an identity with colons, use --psk';
    reportWarning(
      flags,
      `--psk-text has more than one colon, and its identity ends at the first. ${remedy}.`,
    );
  }
  return [...psk, ...texts].concat(file === undefined ? [] : await readPskFile(file, flags));
}

/** Throws `Failure`. */
export async function readClientPsk(flags: Flags): Promise<Psk | undefined> {
  const [psk, ...others] = await readPsks(flags);
  if (others.length === 0) return psk;
  throw new UsageError(
    `A client uses one pre-shared key, but --psk, --psk-text and --psk-file give ${others.length + 1}.`,
  );
}

function readEach(flag: string, paths: readonly string[]): Promise<Uint8Array[]> {
  return Promise.all(paths.map((path) => readInput(flag, path)));
}

async function readCertificates({ cert, key, pfx, ca, crl, 'passphrase-file': passphrase }: Flags) {
  return {
    cert: cert === undefined ? undefined : await readInput('--cert', cert),
    key: key === undefined ? undefined : await readInput('--key', key),
    pfx: pfx === undefined ? undefined : await readInput('--pfx', pfx),
    passphrase: passphrase === undefined ? undefined : await readFirstLine('--passphrase-file', passphrase),
    ca: ca && (await readEach('--ca', ca)),
    crl: crl && (await readEach('--crl', crl)),
  };
}

function readKeylog({ keylog }: Flags): ClientOptions['keylog'] {
  if (keylog !== undefined) return openKeylog('--keylog', keylog);
  const { SSLKEYLOGFILE } = process.env;
  return SSLKEYLOGFILE ? openKeylog('SSLKEYLOGFILE', SSLKEYLOGFILE) : undefined;
}

function commonOptions(flags: Flags) {
  return {
    pin: flags.pin,
    ciphers: flags.ciphers,
    protocol: flags.protocol,
    rawKey: flags['raw-key'],
    alpn: flags.alpn,
    mtu: flags.mtu,
    connectionId: flags.cid,
    heartbeat: { idle: flags.idle },
    keylog: readKeylog(flags),
  };
}

/** What a server reads again on SIGHUP. Throws `Failure`. */
export async function serverCredentials(flags: Flags): Promise<CredentialUpdate<ServerOptions>> {
  const psks = await readPsks(flags);
  return { ...(await readCertificates(flags)), psk: psks.length > 0 ? psks : undefined };
}

/** Reads the files that the flags name. Throws `Failure`. */
export async function serverOptions(flags: Flags): Promise<ServerOptions> {
  checkServerFlags(flags);
  const options = {
    ...(await serverCredentials(flags)),
    ...commonOptions(flags),
    clientAuth: flags['client-auth'],
    outOfBand: flags.oob,
    originBound: flags['origin-bound'] && { origins: flags.origin, encrypted: flags['encrypt-identity'] },
  };
  // The library warns of a check that is named as `undefined`, but here that only means that its flag was left out.
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/** Reads the files that the flags name. Throws `Failure`, or `store_failed` for `--state`. */
export async function clientOptions(flags: Flags): Promise<ClientOptions> {
  checkClientFlags(flags);
  const { insecure, servername, state, 'server-key': serverKeys } = flags;
  const psk = await readClientPsk(flags);
  return {
    ...(await readCertificates(flags)),
    ...commonOptions(flags),
    psk,
    insecure,
    servername,
    outOfBand: serverKeys && { keys: await readEach('--server-key', serverKeys) },
    originBound: flags['origin-bound'] && {
      store: state === undefined ? undefined : fileOriginStore(state),
      encrypted: flags['encrypt-identity'],
    },
    resumption: state === undefined ? undefined : { store: fileSessionStore(state) },
  };
}
