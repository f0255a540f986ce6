import { expect } from 'chai';
import fc from 'fast-check';
import { struct } from '../../../lib/codec/writer.js';
import {
  alpn,
  connectionId,
  extendedMasterSecret,
  findExtension,
  heartbeatMode,
  maxFragmentLength,
  pointFormats,
  recordSizeLimit,
  renegotiationInfo,
  serverName,
  sessionTicket,
  sessionTicketAck,
  signatureAlgorithms,
  supportedGroups,
  useSrtp,
} from '../../../lib/messages/extensions.js';
import { anyUint, expectCode, isCodec } from '../codec/support.js';
import { anyBytes, fromHex, toHex } from '../crypto/support.js';

describe('hello extensions', () => {
  const read = (extension, data) => findExtension(new Map([[extension.type, data]]), extension);
  const codePoints = fc.array(anyUint(16), { minLength: 1 });

  for (const [extension, values] of [
    [serverName, fc.stringMatching(/^[a-z0-9.-]{1,40}$/)],
    [supportedGroups, codePoints],
    [signatureAlgorithms, codePoints],
    [pointFormats, fc.constant(true)],
    [heartbeatMode, fc.boolean()],
    [alpn, fc.array(fc.string({ unit: 'binary', minLength: 1 }), { minLength: 1, maxLength: 3 })],
    [extendedMasterSecret, fc.constant(true)],
    [renegotiationInfo, anyBytes(0, 24)],
    [maxFragmentLength, fc.constantFrom(512, 1024, 2048, 4096)],
    [recordSizeLimit, fc.integer({ min: 64, max: 0xffff })],
    [useSrtp, fc.record({ profiles: codePoints, mki: anyBytes(0, 8) })],
    [connectionId, anyBytes(0, 255)],
    [sessionTicketAck, fc.constant(true)],
  ]) {
    isCodec(
      extension.name,
      values,
      (value) => struct(extension.write(value)),
      (data) => read(extension, data),
    );
  }

  it('reads the two heartbeat modes, and meets any other with illegal_parameter (RFC 6520 §2)', () => {
    expect(['01', '02'].map((mode) => read(heartbeatMode, fromHex(mode)))).to.deep.equal([true, false]);
    for (const mode of ['00', '03', 'ff']) {
      expectCode(() => read(heartbeatMode, fromHex(mode)), 'illegal_parameter');
    }
  });

  for (const [source, extension, type, value, data] of [
    ['RFC 6066 §4', maxFragmentLength, 1, 512, '01'],
    ['RFC 6066 §4', maxFragmentLength, 1, 4096, '04'],
    ['RFC 5764 §4.1.1', useSrtp, 14, { profiles: [7, 1], mki: fromHex('aa') }, '000400070001' + '01aa'],
    ['RFC 8449 §4', recordSizeLimit, 28, 64, '0040'],
    ['RFC 5077 §3.2', sessionTicket, 35, fromHex('aabb'), 'aabb'],
    ['RFC 5077 §3.2', sessionTicket, 35, fromHex(''), ''],
    ['RFC 9146 §3', connectionId, 54, fromHex('aabb'), '02aabb'],
    ['RFC 9146 §3', connectionId, 54, fromHex(''), '00'],
  ]) {
    it(`writes and reads the ${extension.name} "${data}" (${source})`, () => {
      expect(toHex(struct(extension.write(value)))).to.equal(data);
      expect(findExtension(new Map([[type, fromHex(data)]]), extension)).to.deep.equal(value);
    });
  }

  it('refuses an unknown max_fragment_length (RFC 6066 §4), and a record_size_limit below 64 (RFC 8449 §4)', () => {
    for (const code of ['00', '05']) {
      expectCode(() => read(maxFragmentLength, fromHex(code)), 'illegal_parameter');
    }
    expectCode(() => read(recordSizeLimit, fromHex('003f')), 'illegal_parameter');
  });

  it('refuses use_srtp without a profile, or without its MKI (RFC 5764 §4.1.1)', () => {
    for (const data of ['000000', '00020001']) expectCode(() => read(useSrtp, fromHex(data)), 'decode_error');
  });

  it('reads a server name in lower case, and skips names of other types', () => {
    expect(read(serverName, fromHex('0009' + '01000178' + '0000024142'))).to.equal('ab');
  });

  it('refuses two host names, and one that is not printable ASCII (RFC 6066 §3)', () => {
    for (const data of ['0008' + '00000161' + '00000162', '0005' + '0000026100', '0005' + '000002c3a9']) {
      expectCode(() => read(serverName, fromHex(data)), 'illegal_parameter');
    }
  });

  it('refuses an empty ALPN list or name (RFC 7301 §3.1)', () => {
    for (const data of ['0000', '0003016100']) expectCode(() => read(alpn, fromHex(data)), 'decode_error');
  });
});
