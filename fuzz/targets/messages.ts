import assert from 'node:assert/strict';
import { signedCookies } from '../../lib/admission/cookies.js';
import { EMPTY } from '../../lib/base/bytes.js';
import { readWhole } from '../../lib/codec/reader.js';
import { struct, uint16, vector16, vector8 } from '../../lib/codec/writer.js';
import { DTLS, type Dialect } from '../../lib/messages/dialect.js';
import * as hellos from '../../lib/messages/hello.js';
import { readSigned, writeSigned } from '../../lib/handshake/signing.js';
import { SUITES, usesEcdhe, usesPsk } from '../../lib/messages/suites.js';
import { TLS } from '../../lib/stream/dialect.js';
import { encodeEcdhParams } from '../../lib/tls12/ecdh-params.js';
import * as v12 from '../../lib/tls12/messages.js';
import * as signed12 from '../../lib/tls12/signed-messages.js';
import { encodeBlock, readBlock } from '../../lib/tls13/extensions.js';
import * as v13 from '../../lib/tls13/messages.js';
import { decodeCookie } from '../../lib/tls13/retry.js';
import { SERVER } from '../../spec/support/wire.js';
import { seededCrypto } from '../random.js';
import type { Samples } from '../samples.js';
import { exact, oneOf, type Parser, parser, stable, type Target } from '../target.js';

const clientHello = (dialect: Dialect): Parser =>
  stable(
    (body) => hellos.decodeClientHello(body, dialect),
    (hello) => hellos.encodeClientHello({ ...hello, extensions: [...hello.extensions] }, dialect),
  );

const suiteWith = (keyExchange: string) => SUITES.find((suite) => suite.keyExchange === keyExchange)!;

function clientKeyExchange(keyExchange: string): Parser {
  const suite = suiteWith(keyExchange);
  return exact(
    (body) => v12.decodeClientKeyExchange(body, suite),
    ({ identity, publicKey }) =>
      v12.encodeClientKeyExchange({
        identity: usesPsk(suite) ? identity : undefined,
        publicKey: usesEcdhe(suite) ? publicKey : undefined,
      }),
  );
}

export function messages(samples: () => Samples): Target {
  const cookies = signedCookies(seededCrypto(1), 60_000);
  const context = { address: SERVER, hello: EMPTY, now: 0 };
  const cookie = cookies.generate(context);
  const parsers = {
    'ClientHello of DTLS': clientHello(DTLS),
    'ClientHello of TLS': clientHello(TLS),
    ServerHello: stable(hellos.decodeServerHello, (hello) =>
      hellos.encodeServerHello({ ...hello, extensions: [...hello.extensions] }),
    ),
    HelloVerifyRequest: exact(hellos.decodeHelloVerifyRequest, (request) =>
      struct(uint16(request.version), vector8(request.cookie)),
    ),
    cookie: parser(
      (bytes) => cookies.verify(bytes, context) || undefined,
      (_, bytes) => assert.deepEqual(bytes, cookie),
    ),
    'cookie of 1.3': exact(decodeCookie, ({ suite, group = 0, digest, proof }) =>
      struct(uint16(suite), uint16(group), vector8(digest), vector8(proof)),
    ),
    Certificate: exact(
      (body) => signed12.decodeCertificate(body, 'x509', 10),
      (chain) => signed12.encodeCertificate('x509', { chain, spki: EMPTY }),
    ),
    'Certificate with a raw key': exact(
      (body) => signed12.decodeCertificate(body, 'raw-key', 10),
      ([spki = EMPTY]) => signed12.encodeCertificate('raw-key', { chain: [], spki }),
    ),
    'signed ServerKeyExchange': exact(signed12.decodeSignedKeyExchange, (exchange) =>
      struct(encodeEcdhParams(exchange.params), writeSigned(exchange)),
    ),
    'ServerKeyExchange with a PSK': stable(
      (body) => v12.decodePskKeyExchange(body, suiteWith('ecdhe_psk')),
      v12.encodePskKeyExchange,
    ),
    'ClientKeyExchange with a PSK': clientKeyExchange('psk'),
    'ClientKeyExchange with a share': clientKeyExchange('ecdhe_ecdsa'),
    'ClientKeyExchange with both': clientKeyExchange('ecdhe_psk'),
    CertificateRequest: stable(signed12.decodeCertificateRequest, ({ types, schemes }) =>
      struct(vector8(types), vector16(schemes.map(uint16)), vector16()),
    ),
    CertificateVerify: exact(
      (body) => readWhole(body, 'CertificateVerify', readSigned),
      (signed) => struct(writeSigned(signed)),
    ),
    'NewSessionTicket of 1.2': exact(v12.decodeNewSessionTicket, v12.encodeNewSessionTicket),
    'NewSessionTicket of 1.3': stable(v13.decodeNewSessionTicket, v13.encodeNewSessionTicket),
    EncryptedExtensions: exact(
      (body) => readWhole(body, 'EncryptedExtensions', readBlock),
      (extensions) => encodeBlock([...extensions]),
    ),
    KeyUpdate: exact(v13.decodeKeyUpdate, (isRequest) => struct(Number(isRequest))),
    NewConnectionId: exact(v13.decodeNewConnectionId, ({ ids, areSpare }) =>
      struct(vector16(ids.map((id) => vector8(id))), Number(areSpare)),
    ),
  };
  return oneOf(parsers, () => {
    const hello = hellos.decodeClientHello(samples().messages[0]!);
    return [
      ...samples().messages,
      hellos.encodeClientHello({ ...hello, extensions: [...hello.extensions] }, TLS),
      hellos.encodeHelloVerifyRequest(cookie),
      cookie,
      struct(uint16(0x1301), uint16(29), vector8(new Uint8Array(32)), vector8(cookie)),
      struct(vector16(1, 2, 3)),
      struct(1),
      struct(vector16(vector8(1, 2), vector8(3)), 0),
    ];
  });
}
