import { DtlsError } from '../base/errors.js';
import type { ServerPolicy } from '../handshake/context.js';
import type { Group, HybridGroup } from '../messages/algorithms.js';
import { type Extensions, findExtension, supportedGroups } from '../messages/extensions.js';
import { type ClientHello, NULL_COMPRESSION } from '../messages/hello.js';
import { type Suite13, commonSuites } from '../messages/suites.js';
import { clientShares, offeredPsks, PSK_KE, pskModes } from './extensions.js';

/** What a server decides before any hook has run, and so before it has proof of the client's address. */
export interface Choice {
  readonly suite: Suite13;
  /** It is `undefined` if there is no common group, which leaves only a PSK without key exchange. */
  readonly group: Group | HybridGroup | undefined;
  /** The client's share in that group, if it has sent one. */
  readonly clientKey: Uint8Array | undefined;
}

/** Whether the client offers only psk_ke. Mbed TLS 3 then sends no key_share, but still lists its groups for 1.2. */
function wantsPskAlone(extensions: Extensions): boolean {
  if (!extensions.has(offeredPsks.type) || extensions.has(clientShares.type)) return false;
  return findExtension(extensions, pskModes)?.every((mode) => mode === PSK_KE) ?? false;
}

/** RFC 8446 §4.1.2, §4.2.9, §4.2.11 and §9.2, and RFC 9147 §5.3. */
function checkForm({ cookie, compression, extensions }: ClientHello): void {
  const illegal = (problem: string) =>
    new DtlsError('illegal_parameter', `The client's hello for 1.3 ${problem}.`);
  if (cookie.length > 0) throw illegal('has a cookie of 1.2');
  if (compression.length !== 1 || compression[0] !== NULL_COMPRESSION) throw illegal('offers compression');
  const hasPsk = extensions.has(offeredPsks.type);
  if (hasPsk && [...extensions.keys()].at(-1) !== offeredPsks.type) {
    throw illegal('does not end with its PSKs');
  }
  const hasGroups = extensions.has(supportedGroups.type);
  if (
    (hasGroups !== extensions.has(clientShares.type) && !wantsPskAlone(extensions)) ||
    (hasPsk ? !extensions.has(pskModes.type) : !hasGroups)
  ) {
    const names = 'supported_groups, key_share or psk_key_exchange_modes';
    throw new DtlsError('missing_extension', `The client's hello for 1.3 lacks ${names}.`);
  }
}

export function choose(policy: ServerPolicy, hello: ClientHello): Choice {
  checkForm(hello);
  const { extensions } = hello;
  const hasPsk = extensions.has(offeredPsks.type);
  const common = commonSuites(policy.suites13, hello.suites, policy.yieldsToChaCha);
  // An external PSK needs a suite with SHA-256 (RFC 8446 §4.2.11).
  const suite =
    (hasPsk && policy.psk ? common.find(({ hash }) => hash === 'sha256') : undefined) ?? common[0];
  if (!suite) {
    throw new DtlsError(
      'no_common_suite',
      'No cipher suite of 1.3 in common with the client. Check its ciphers.',
    );
  }

  const offered = wantsPskAlone(extensions) ? [] : (findExtension(extensions, supportedGroups) ?? []);
  const group = policy.groups13.find(({ id }) => offered.includes(id));
  if (!group && !(hasPsk && findExtension(extensions, pskModes)?.includes(PSK_KE))) {
    throw new DtlsError(
      'no_common_suite',
      'No cipher suite in common with the client, since it has none of our groups.',
    );
  }
  const clientKey = findExtension(extensions, clientShares)?.find(
    (share) => share.group === group?.id,
  )?.publicKey;
  return { suite, group, clientKey };
}
