import { expect } from 'chai';
import fc from 'fast-check';
import {
  decodeClientHello,
  decodeHelloVerifyRequest,
  decodeServerHello,
  encodeClientHello,
  encodeHelloVerifyRequest,
  encodeServerHello,
  repeatedParameters,
} from '../../../lib/messages/hello.js';
import { bytes, clientHello, filled } from '../../operators/support.js';
import { anyUint, expectCode, isCodec } from '../codec/support.js';
import { anyBytes, toHex } from '../crypto/support.js';

describe('hellos', () => {
  const common = {
    version: anyUint(16),
    random: anyBytes(32),
    sessionId: anyBytes(0, 32),
    extensions: fc.uniqueArray(fc.tuple(anyUint(16), anyBytes(0, 8)), {
      selector: ([type]) => type,
      maxLength: 4,
    }),
  };
  const listing = (decode) => (body) => {
    const hello = decode(body);
    return { ...hello, extensions: [...hello.extensions] };
  };
  const decoded = (fields) => decodeClientHello(clientHello(fields).body);

  isCodec(
    'ClientHello',
    fc.record({
      ...common,
      cookie: anyBytes(0, 255),
      suites: fc.array(anyUint(16), { minLength: 1 }),
      compression: anyBytes(1, 3),
    }),
    encodeClientHello,
    listing(decodeClientHello),
  );
  isCodec(
    'ServerHello',
    fc.record({ ...common, suite: anyUint(16), compression: anyUint(8) }),
    encodeServerHello,
    listing(decodeServerHello),
  );
  isCodec(
    'HelloVerifyRequest',
    anyBytes(0, 255),
    encodeHelloVerifyRequest,
    (body) => decodeHelloVerifyRequest(body).cookie,
  );

  it('lays a ClientHello out as RFC 6347 §4.2.1 does', () => {
    const { body } = clientHello({
      sessionId: bytes(0x51),
      cookie: bytes(0xc0),
      extensions: [[15, bytes(1)]],
    });
    expect(toHex(body)).to.equal(
      'fefd' + '07'.repeat(32) + '0151' + '01c0' + '000200a8' + '0100' + '0005000f000101',
    );
  });

  it('refuses a long session id, and an empty list of suites or compression methods', () => {
    for (const fields of [{ sessionId: filled(33) }, { suites: [] }, { compression: bytes() }]) {
      expectCode(() => decoded(fields), 'decode_error');
    }
  });

  it('refuses an extension that comes twice (RFC 5246 §7.4.1.4)', () => {
    const extension = [23, bytes()];
    expectCode(() => decoded({ extensions: [extension, extension] }), 'illegal_parameter');
  });

  it('binds a cookie to the fields that a client must repeat, and to no other (RFC 6347 §4.2.1)', () => {
    const bound = (fields) => toHex(repeatedParameters(decoded(fields)));
    expect(bound({ cookie: bytes(1), extensions: [[23, bytes()]] })).to.equal(bound({}));
    const changes = {
      version: 0xfeff,
      random: filled(32),
      sessionId: bytes(1),
      suites: [1],
      compression: bytes(1),
    };
    for (const [name, value] of Object.entries(changes)) {
      expect(bound({ [name]: value }), name).to.not.equal(bound({}));
    }
  });
});
