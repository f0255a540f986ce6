import { expect } from 'chai';
import { portableCrypto } from '../../lib/crypto/portable/index.js';
import { SIGNATURE_SCHEMES } from '../../lib/crypto/signature-schemes.js';
import { SRTP_PROFILES } from '../../lib/messages/srtp.js';
import { OPT_IN_SUITES } from '../../lib/messages/suites.js';
import { LIMITS } from '../../lib/options/limits.js';
import { readCommon } from '../../lib/options/policy.js';
import { readSettings } from '../../lib/options/settings.js';
import { DTLS } from '../../lib/messages/dialect.js';
import { defaultHybrids } from '../../lib/platform/portable.js';
import { schemeFor } from '../../lib/tls13/certificates.js';
import { read } from './pages.js';

const PAGE = 'docs/reference/algorithms.md';

/** The cells of the table under a heading, without its head and without backticks. */
function tableUnder(heading) {
  const section = read(PAGE)
    .split(/^## /m)
    .find((part) => part.startsWith(`${heading}\n`));
  return section
    .match(/^\|.*\|$/gm)
    .slice(2)
    .map((row) =>
      row
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll('`', '')),
    );
}

const defaultsWith = (options) => readCommon({}, readSettings(DTLS, 'client', options, LIMITS));

/** RFC 8446 §4.2.3. */
function nameOf({ key, algorithm: { name, hash } }) {
  if (name === 'ed25519') return name;
  return `${{ ecdsa: `ecdsa_sec${key}r1`, 'rsa-pss': 'rsa_pss_rsae', 'rsa-pkcs1': 'rsa_pkcs1' }[name]}_${hash}`;
}

describe(PAGE, () => {
  it('lists every suite, in the default order', () => {
    const { suites12, suites13 } = defaultsWith({});
    expect(tableUnder('Cipher suites')).to.deep.equal([
      ...[...suites13, ...suites12].map(({ name, protocol }) => [name, protocol, 'On']),
      ...OPT_IN_SUITES.map(({ name, protocol }) => [name, protocol, 'Off']),
    ]);
  });

  it('is right that portableCrypto puts ChaCha20 first within each key exchange', () => {
    const { suites12, suites13 } = defaultsWith({ crypto: portableCrypto() });
    const firsts = suites12.filter((suite, index) => suite.keyExchange !== suites12[index - 1]?.keyExchange);
    expect([suites13[0], ...firsts].map(({ cipher }) => cipher)).to.deep.equal(
      Array(5).fill('chacha20-poly1305'),
    );
  });

  it('lists every group, in the default order', () => {
    const { groups12, groups13 } = defaultsWith({});
    const inPage = [...defaultHybrids, ...groups12];
    expect(tableUnder('Groups').map(([name, , ...rest]) => [name, ...rest])).to.deep.equal(
      groups13.map((group) => [
        group.name,
        groups12.includes(group) ? 'Both' : '1.3',
        inPage.includes(group) ? 'On' : 'On Node',
      ]),
    );
  });

  it('lists every signature scheme, in the order of preference', () => {
    expect(tableUnder('Signature schemes')).to.deep.equal(
      SIGNATURE_SCHEMES.map((scheme) => [
        nameOf(scheme),
        `0x${scheme.id.toString(16).padStart(4, '0')}`,
        scheme.key,
        schemeFor(scheme.key, [scheme.id]) ? 'Both' : '1.2',
      ]),
    );
  });

  it('lists every SRTP profile, none of which is on', () => {
    expect(tableUnder('SRTP profiles')).to.deep.equal(
      SRTP_PROFILES.map(({ name, key, salt }) => [name, `${key}`, `${salt}`]),
    );
    expect(defaultsWith({}).srtp).to.equal(undefined);
  });
});
