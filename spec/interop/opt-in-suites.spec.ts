/*
 * Neither OpenSSL 3.0 nor GnuTLS 3.7 has DTLS 1.3, so they meet TLS_AES_128_CCM_8_SHA256 over TLS alone.
 */
import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { memorySessionStore, portableCrypto } from '../../index.js';
import { nativeCrypto } from '../../lib/crypto/native/index.js';
import { OPT_IN_SUITES } from '../../lib/messages/suites.js';
import { PSK } from '../support/world.js';
import { credentialsFor, serverAuth } from './support/credentials.js';
import { gnutls, priority, tlsPriority } from './support/gnutls.js';
import { libgnutls } from './support/libgnutls.js';
import { connect, describePeer, exchange, inBothRoles, meet } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { reconnect, visit } from './support/openssl-visit.js';
import { ourClient } from './support/ours.js';
import { connect as connectTls } from './support/tls-meeting.js';

const OPENSSL_NAMES = {
  TLS_ECDHE_PSK_WITH_AES_128_CBC_SHA256: 'ECDHE-PSK-AES128-CBC-SHA256',
  TLS_PSK_WITH_AES_128_CBC_SHA256: 'PSK-AES128-CBC-SHA256',
  TLS_PSK_WITH_AES_256_CCM_8: 'PSK-AES256-CCM8',
  TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256: 'ECDHE-ECDSA-AES128-SHA256',
};
const CCM_8 = 'TLS_AES_128_CCM_8_SHA256';

/** Each suite of 1.2, and each CBC suite once more with a peer that lacks Encrypt-then-MAC. */
const CASES = OPT_IN_SUITES.filter(({ protocol }) => protocol === '1.2').flatMap((suite) =>
  (suite.cipher === 'aes-128-cbc' ? [true, false] : [undefined]).map((hasEtm) => ({
    ...suite,
    hasEtm,
    title: hasEtm === false ? `${suite.name} without Encrypt-then-MAC` : suite.name,
  })),
);

function expectAgreed({ negotiated }, { name, hasEtm }) {
  expect([negotiated.cipher, negotiated.encryptThenMac]).to.deep.equal([name, hasEtm]);
}

describePeer(openssl, 'the suites that are off by default', () => {
  const setupFor = (suite, ours = {}, flags = []) => ({
    ...credentialsFor(suite),
    ours: { ciphers: [suite.name], ...ours },
    flags: [
      '-cipher',
      `${OPENSSL_NAMES[suite.name]}:@SECLEVEL=0`,
      ...(suite.hasEtm === false ? ['-no_etm'] : []),
      ...flags,
    ],
  });

  inBothRoles((role) => {
    for (const suite of CASES) {
      it(`carries data over DTLS with ${suite.title}, and resumes`, async () => {
        const earlier = await visit(role, setupFor(suite));
        expectAgreed(earlier.first.session, suite);
        const { session } = await reconnect(earlier);
        expect(session.negotiated.resumed).to.be.true;
        expectAgreed(session, suite);
      });

      it(`carries data over TLS with ${suite.title}, on the portable provider`, async () => {
        const { session } = await connectTls(openssl, role, setupFor(suite, { crypto: portableCrypto() }));
        expectAgreed(session, suite);
      });

      if (suite.keyExchange !== 'psk' || suite.hasEtm === undefined) continue;
      it(`renegotiates with ${suite.title}`, async () => {
        const flags = ['-state', ...(role === 'client' ? ['-client_renegotiation'] : [])];
        const meeting = await connect(openssl, role, setupFor(suite, {}, flags));
        await firstValueFrom(meeting.session.renegotiate());
        await meeting.theirs.prints(/(read finished.*){2}/s);
        await exchange(meeting);
        expectAgreed(meeting.session, suite);
      });
    }

    for (const [provider, crypto] of Object.entries({ native: nativeCrypto(), portable: portableCrypto() })) {
      it(`carries data over TLS with ${CCM_8}, on the ${provider} provider`, async () => {
        const flags = ['-ciphersuites', CCM_8, '-cipher', 'ALL:@SECLEVEL=0'];
        const setup = { ...serverAuth(), version: '1.3', ours: { ciphers: [CCM_8], crypto }, flags };
        expectAgreed((await connectTls(openssl, role, setup)).session, { name: CCM_8 });
      });
    }
  });
});

const gnutlsChanges = ({ keyExchange, cipher, hasEtm }) => [
  `-KX-ALL:+${keyExchange.replace('_', '-')}:-CIPHER-ALL:+${cipher}:+SHA256`.toUpperCase(),
  ...(hasEtm === false ? ['%NO_ETM'] : []),
];

describePeer(gnutls, 'the suites that are off by default', () => {
  inBothRoles((role) => {
    for (const suite of CASES) {
      // gnutls-cli 3.7 crashes while it describes an ECDHE_PSK session. The libgnutls peer covers that suite.
      if (role === 'server' && suite.keyExchange === 'ecdhe_psk') continue;
      const setup = { ...credentialsFor(suite), ours: { ciphers: [suite.name] } };

      it(`carries data and heartbeats over DTLS with ${suite.title}`, async () => {
        const flags = ['--heartbeat', ...priority(...gnutlsChanges(suite))];
        const { session } = await connect(gnutls, role, { ...setup, flags });
        expect(await firstValueFrom(session.ping())).to.be.at.least(0);
        expectAgreed(session, suite);
      });

      it(`carries data over TLS with ${suite.title}`, async () => {
        const flags = tlsPriority({ version: '1.2' }, ...gnutlsChanges(suite));
        expectAgreed((await connectTls(gnutls, role, { ...setup, flags })).session, suite);
      });
    }

    it(`carries data over TLS with ${CCM_8}`, async () => {
      const flags = tlsPriority({ version: '1.3' }, '-CIPHER-ALL:+AES-128-CCM-8');
      const { session } = await connectTls(gnutls, role, {
        version: '1.3',
        ours: { ciphers: [CCM_8] },
        flags,
      });
      expectAgreed(session, { name: CCM_8 });
    });
  });

  // RFC 7366 is silent on resumption. OpenSSL agrees on the extension anew, and GnuTLS keeps it with the session.
  for (const suite of CASES.filter(({ keyExchange }) => keyExchange === 'psk')) {
    const flags = priority(...gnutlsChanges(suite));

    it(`resumes as client with ${suite.title}`, async () => {
      const ours = { ciphers: [suite.name], resumption: { store: memorySessionStore() } };
      const first = await connect(gnutls, 'client', { ours, flags });
      first.session.close();
      await first.theirs.prints(/(Waiting for connection.*){2}/s);
      const second = { ...first, ours: ourClient(first.relay.address, { psk: PSK, ...ours }) };
      await exchange(second);
      expect(second.ours.session.negotiated.resumed).to.be.true;
      expectAgreed(second.ours.session, suite);
    });

    it(`resumes as server with ${suite.title}`, async () => {
      const meeting = await meet(gnutls, 'server', {
        ours: { ciphers: [suite.name] },
        flags: [...flags, '--resume'],
      });
      await meeting.theirs.prints('This is a resumed session');
      expectAgreed(await meeting.ours.until(() => meeting.ours.sessions[1]), suite);
      await exchange(meeting);
    });
  }
});

describePeer(libgnutls, 'the suites that are off by default', () => {
  for (const suite of CASES.filter(({ keyExchange }) => keyExchange === 'ecdhe_psk')) {
    it(`serves ${suite.title}`, async () => {
      const [, changes] = priority(...gnutlsChanges(suite));
      const setup = { ours: { ciphers: [suite.name] }, flags: [`priority=${changes}`] };
      expectAgreed((await connect(libgnutls, 'server', setup)).session, suite);
    });
  }
});
