import { expect } from 'chai';
import fc from 'fast-check';
import { readWhole } from '../../../lib/codec/reader.js';
import { struct } from '../../../lib/codec/writer.js';
import { SIGNATURE_SCHEMES } from '../../../lib/crypto/signature-schemes.js';
import { readSigned, writeSigned } from '../../../lib/handshake/signing.js';
import { encodeEcdhParams } from '../../../lib/tls12/ecdh-params.js';
import {
  decodeClientKeyExchange,
  decodeNewSessionTicket,
  decodePskKeyExchange,
  encodeClientKeyExchange,
  encodeNewSessionTicket,
  encodePskKeyExchange,
} from '../../../lib/tls12/messages.js';
import {
  decodeCertificate,
  decodeCertificateRequest,
  decodeSignedKeyExchange,
  encodeCertificate,
  encodeCertificateRequest,
} from '../../../lib/tls12/signed-messages.js';
import { bytes } from '../../operators/support.js';
import { anyUint, expectCode, isCodec } from '../codec/support.js';
import { anyBytes, fromHex } from '../crypto/support.js';

const encodeChain = (chain) => encodeCertificate('x509', { chain });

describe('the messages of version 1.2', () => {
  const params = fc.record({ group: anyUint(16), publicKey: anyBytes(1, 97) });
  const signed = { scheme: anyUint(16), signature: anyBytes(0, 72) };

  isCodec('Certificate', fc.array(anyBytes(1, 20), { maxLength: 4 }), encodeChain, (body) =>
    decodeCertificate(body, 'x509', 4),
  );
  isCodec(
    'CertificateVerify',
    fc.record(signed),
    (value) => struct(writeSigned(value)),
    (body) => readWhole(body, 'CertificateVerify', readSigned),
  );
  isCodec(
    'CertificateRequest',
    fc.constant({ types: bytes(64, 1), schemes: SIGNATURE_SCHEMES.map(({ id }) => id) }),
    encodeCertificateRequest,
    decodeCertificateRequest,
  );
  isCodec(
    'signed ServerKeyExchange',
    fc.record({ params, ...signed }).map((value) => ({ ...value, encoded: encodeEcdhParams(value.params) })),
    (value) => struct(value.encoded, writeSigned(value)),
    decodeSignedKeyExchange,
  );
  isCodec('ServerKeyExchange of ecdhe_psk', params, encodePskKeyExchange, (body) =>
    decodePskKeyExchange(body, { keyExchange: 'ecdhe_psk' }),
  );

  const [identity, publicKey] = [anyBytes(0, 30), anyBytes(1, 97)];
  for (const [keyExchange, fields] of Object.entries({
    psk: { identity },
    ecdhe_psk: { identity, publicKey },
    ecdhe_rsa: { publicKey },
  })) {
    isCodec(`ClientKeyExchange of ${keyExchange}`, fc.record(fields), encodeClientKeyExchange, (body) => {
      const decoded = decodeClientKeyExchange(body, { keyExchange });
      return Object.fromEntries(Object.keys(fields).map((name) => [name, decoded[name]]));
    });
  }

  isCodec(
    'NewSessionTicket',
    fc.record({ lifetime: anyUint(32).map((seconds) => seconds * 1000), ticket: anyBytes(0, 40) }),
    encodeNewSessionTicket,
    decodeNewSessionTicket,
  );

  it("writes a ticket's lifetime in whole seconds, rounded down (RFC 5077 §3.3)", () => {
    expect(encodeNewSessionTicket({ lifetime: 2999, ticket: bytes(0xaa) })).to.deep.equal(
      fromHex('00000002' + '0001aa'),
    );
  });

  it('refuses a chain that is too long, and an empty certificate', () => {
    expectCode(() => decodeCertificate(encodeChain([bytes(1), bytes(2)]), 'x509', 1), 'limit_exceeded');
    expectCode(() => decodeCertificate(encodeChain([bytes()]), 'x509', 1), 'decode_error');
  });

  it('refuses an explicit curve (RFC 8422 §5.4)', () => {
    expectCode(
      () => decodeSignedKeyExchange(fromHex('01' + '001d' + '01aa' + '0403' + '0000')),
      'illegal_parameter',
    );
  });

  it('ignores a PSK identity hint (RFC 4279 §5.2)', () => {
    const decoded = decodePskKeyExchange(fromHex('00026869' + '03001d' + '01aa'), {
      keyExchange: 'ecdhe_psk',
    });
    expect(decoded).to.deep.equal({ group: 29, publicKey: bytes(0xaa) });
  });
});
