import { expect } from 'chai';
import { DtlsError, dtlsClient, dtlsServer, tlsClient, tlsServer } from '../../index.js';
import { issue } from '../support/pki.js';
import { PSK } from '../support/world.js';

const PIN = 'ab'.repeat(32);

describe('wrong options throw when the operator is made, and name the cause', () => {
  function itThrows(make, cases) {
    for (const [options, message] of cases) {
      it(`${make.name}: ${message}`, () => {
        expect(() => make(options))
          .to.throw(DtlsError, message)
          .with.property('code', 'invalid_option');
      });
    }
  }

  const shared = [
    [{ pins: [PIN] }, '"pins" is unknown'],
    [{ ALPNProtocols: ['coap'] }, 'is unknown. Did you mean "alpn"? Known: alpn, ca, cert,'],
    [{ Certificates: [] }, 'Did you mean "certificates"?'],
    [{ port: 5684 }, '"port" is unknown. Known: '],
    [{ psk: { identity: 'a', key: '0102' } }, 'with fromHex'],
    [{ psk: { identity: 'a', key: '0102' } }, '"psk.key" must be a Uint8Array'],
    [{ psk: { identity: 'a', key: new Uint8Array(0) } }, 'of 1 to 65535 bytes'],
    [{ psk: { key: PSK.key } }, '"psk.identity"'],
    [{ ciphers: ['AES128-SHA'] }, 'unknown name AES128-SHA'],
    [{ ciphers: [] }, '"ciphers" must be a non-empty array'],
    [{ ciphers: ['TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256'] }, 'no suite that fits the credentials'],
    [{ groups: ['p192'] }, 'unknown name p192'],
    [{ alpn: 'coap' }, '"alpn" must be an array'],
    [{ alpn: [''] }, 'each of 1 to 255 bytes'],
    [{ key: 'x' }, '"cert" must be given with a key'],
    [{ mtu: 10 }, '"mtu" must be a number from 64'],
    [{ mtu: 1200.5 }, '"mtu" must be a whole number'],
    [{ heartbeat: { idle: 999 } }, '"heartbeat.idle" must be a number from 1000'],
    [{ heartbeat: { idle: 2 ** 31 } }, 'to 2147483647'],
    [{ heartbeat: { idel: 5000 } }, '"heartbeat.idel" is unknown'],
    [{ heartbeat: { answer: 'no' } }, '"heartbeat.answer" must be a boolean'],
    [{ retransmission: { initial: NaN } }, '"retransmission.initial"'],
    [{ retransmission: { max: 10 } }, '"retransmission.max"'],
    [{ inactivityTimeout: 0 }, '"inactivityTimeout"'],
    [{ limits: { replayWindow: 32 } }, '"limits.replayWindow"'],
    [{ srtp: ['SRTP_NULL'] }, 'unknown name SRTP_NULL'],
    [{ recordSizeLimit: 63 }, '"recordSizeLimit"'],
    [{ pathMtu: true, heartbeat: false }, 'needs heartbeats'],
    [{ pathMtu: { confirmInterval: 10 } }, '"pathMtu.confirmInterval"'],
    [{ renegotiation: 'yes' }, '"renegotiation" must be an object'],
    [{ connectionId: { length: 256 } }, '"connectionId.length"'],
    [{ resumption: { lifetime: 8 * 86_400_000 } }, '"resumption.lifetime"'],
    [{ resumption: { store: new Set() } }, 'get, set and delete'],
    [{ scheduler: {} }, '"scheduler"'],
    [{ crypto: {} }, '"crypto"'],
    [{ counters: {} }, '"counters"'],
    [{ diagnostics: true }, '"diagnostics"'],
    [{ keylog: 'keys.log' }, '"keylog" must be a function'],
    [{ protocol: '1.3', renegotiation: { minInterval: 0 } }, '"renegotiation" is only for 1.2'],
    [{ limits: { handshakeMessage: 4000, handshakeBuffer: 4096 } }, 'three quarters of handshakeBuffer'],
  ].map(([options, message]) => [{ psk: PSK, ...options }, message]);

  itThrows(dtlsClient, [
    ...shared,
    [undefined, 'must be an object'],
    [{}, 'no way to verify its server'],
    [{ psk: PSK, protocol: '1.3', resumption: { tickets: false } }, 'the only way to resume in 1.3'],
    [{ insecure: false, ca: undefined }, 'Give it psk, ca, pin or verify'],
    [{ insecure: 'false' }, '"insecure" must be a boolean'],
    [{ insecure: true, pin: PIN }, 'contradicts'],
    [{ pin: 'abcd' }, '64 hex digits'],
    [{ pin: [] }, 'one or more'],
    [{ fingerprint: `sha-1 ${'AB'.repeat(20)}` }, '"fingerprint"'],
    [{ fingerprint: 'sha-256 AB:CD' }, 'like "sha-256'],
    [{ psk: PSK, resumption: { ticketKeys: [] } }, '"resumption.ticketKeys" is unknown'],
    [{ outOfBand: { keys: [] } }, 'at least one key'],
    [{ insecure: true, outOfBand: { keys: 'x' } }, 'and outOfBand'],
    [{ outOfBand: true }, '"outOfBand" must be an object'],
    [{ outOfBand: { keys: { key: 'x', send: 'both' } } }, '"hash" or "key"'],
    [{ outOfBand: { keys: 'x', extensionType: 0xff0f } }, 'that of another extension'],
    [{ psk: PSK, originBound: true }, '"originBound" is used only with'],
    [{ pin: PIN, originBound: { lifetime: 86_400_000 } }, '"originBound.lifetime"'],
    [{ pin: PIN, originBound: { store: new Map() } }, 'get and add'],
    [{ ca: 'x', rawKey: true }, '"rawKey" has no use'],
    [{ pin: PIN, rawKey: 1 }, '"rawKey" must be a boolean'],
    [{ verify: true }, '"verify" must be a function'],
    [{ pin: PIN, servername: 'host:5684' }, '"servername" must be a host name'],
    [{ psk: PSK, cert: 'x' }, "only with a server's certificate"],
    [{ psk: PSK, limits: { sessions: 1 } }, '"limits.sessions" is unknown'],
  ]);

  itThrows(dtlsServer, [
    ...shared,
    [{}, 'no credentials'],
    [{ psk: [] }, 'empty list'],
    [{ psk: 'devices.csv' }, 'use parsePskList or watchPskFile'],
    [{ psk: Buffer.from('a:0102') }, 'For a file of keys'],
    [{ psk: { 'sensor-7': PSK.key } }, 'Make it a Map'],
    [{ psk: new Map([['a', '0102']]) }, 'Decode a key that is in hex'],
    [{ psk: new Map([[Uint8Array.of(1), PSK.key]]) }, 'strings as the identities of a Map'],
    [{ psk: [PSK, PSK] }, 'same identity twice'],
    [{ psk: PSK, pin: PIN }, 'only a server with a certificate can ask for one'],
    [{ cert: 'x', clientAuth: 'required' }, '"clientAuth" needs ca, pin or verify'],
    [{ psk: PSK, clientAuth: true }, '"required" or "optional"'],
    [{ psk: PSK, cookies: { generate: () => undefined } }, 'both generate and verify'],
    [{ psk: PSK, resumption: { ticketKeys: [new Uint8Array(16)] } }, '32 bytes or more'],
    [{ psk: PSK, connectionId: { length: 1 } }, 'from 4 to 255'],
    [{ psk: PSK, originBound: { origins: ['http://a.example'] } }, '"originBound.origins"'],
    [{ psk: PSK, originBound: true }, 'is needed with ca, pin, verify or originBound'],
    ...[{ ca: 'x' }, { pin: PIN }, { fingerprint: `sha-256 ${PIN}` }].map((trust) => [
      { cert: 'x', originBound: true, ...trust },
      'lets any client in',
    ]),
    [{ psk: PSK, rawKey: true }, '"key" is needed with rawKey or outOfBand'],
    [{ psk: PSK, cookies: { lifetime: 0 } }, '"cookies.lifetime"'],
    [{ psk: PSK, limits: { sessions: 0 } }, '"limits.sessions"'],
  ]);

  for (const make of [tlsClient, tlsServer]) {
    itThrows(make, [
      [{ psk: PSK, mtu: 900 }, '"mtu" is only for DTLS'],
      [{ psk: PSK, limits: { replayWindow: 128 } }, '"limits.replayWindow" is only for DTLS'],
      [undefined, 'must be an object'],
    ]);
  }

  it('but not for one that is undefined', () => {
    expect(() => tlsClient({ psk: PSK, mtu: undefined, limits: { replayWindow: undefined } })).not.to.throw();
  });

  it("field case 24: a key that is not its certificate's", async () => {
    const [{ cert }, { key }] = [await issue(), await issue()];
    for (const make of [dtlsServer, dtlsClient]) {
      expect(() => make({ cert, key, pin: PIN }))
        .to.throw(DtlsError, /match/)
        .with.property('code', 'invalid_credential');
    }
  });
});
