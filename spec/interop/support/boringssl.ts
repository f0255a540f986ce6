import { join } from 'node:path';
import { hex } from './credentials.js';
import { Program } from './program.js';
import { compiled, scratchFile } from './scratch.js';

const DIRECTORY = process.env.BORINGSSL_DIR;

/** From our names to BoringSSL's. */
const GROUPS = {
  x25519mlkem768: 'X25519MLKEM768',
  x25519: 'X25519',
  p256: 'P-256',
  p384: 'P-384',
  p521: 'P-521',
};
const PROFILES = {
  SRTP_AES128_CM_HMAC_SHA1_80: 'SRTP_AES128_CM_SHA1_80',
  SRTP_AES128_CM_HMAC_SHA1_32: 'SRTP_AES128_CM_SHA1_32',
  SRTP_AEAD_AES_128_GCM: 'SRTP_AEAD_AES_128_GCM',
  SRTP_AEAD_AES_256_GCM: 'SRTP_AEAD_AES_256_GCM',
};

const theirList = (names, table) => names?.map((name) => table[name]).join(':');
const ourName = (name, table) => Object.keys(table).find((ours) => table[ours] === name);

function settingsOf({ protocol, cert, key, ca, servername, psk, groups, keyShares, srtp, alpn, mtu }) {
  const settings = {
    min: protocol,
    max: protocol,
    cert: cert && scratchFile(cert),
    key: key && scratchFile(key),
    ca: ca && scratchFile(ca),
    servername,
    identity: psk?.identity,
    psk: psk && hex(psk.key),
    groups: theirList(groups, GROUPS),
    shares: theirList(keyShares, GROUPS),
    srtp: theirList(srtp, PROFILES),
    alpn: alpn?.join(':'),
    mtu,
  };
  return Object.entries(settings).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
}

function start(role, port, options, flags = []) {
  const executable = compiled('boringssl-peer.c', [
    ...['-I', join(DIRECTORY, 'include'), '-L', join(DIRECTORY, 'build')],
    ...['-l:libssl.a', '-l:libcrypto.a', '-lstdc++', '-pthread'],
  ]);
  return new Program(executable, [role, port, ...flags, ...settingsOf(options)]);
}

/**
 * The program in boringssl-peer.c, which describes its flags, commands and output. BORINGSSL_DIR names a tree
 * with `include`, `build/libssl.a` and `build/libcrypto.a`. Besides our options, a client takes `keyShares`.
 * The server echoes.
 */
export const boringssl = {
  name: 'BoringSSL',
  isUnpackaged: true,
  needs: ['test -n "$BORINGSSL_DIR"'],

  async serve(_host, options, flags = []) {
    const program = start('server', 0, options, ['echo', ...flags]);
    const [, port] = await program.prints(/listening on (\d+)\n/);
    return { program, port: Number(port), echoes: true };
  },

  dial: ({ port }, options, flags) => start('client', port, options, flags),
};

/** What BoringSSL made of its `count`th handshake, spelt as in our `negotiated`. */
export async function outcomeAt(theirs, count = 1) {
  const [, json] = await theirs.prints(new RegExp(`(?:established (\\{.*\\})\\n[^]*?){${count}}`));
  const outcome = JSON.parse(json, (_key, value) => (value === '' ? undefined : value));
  return { ...outcome, group: ourName(outcome.group, GROUPS), srtp: ourName(outcome.srtp, PROFILES) };
}
