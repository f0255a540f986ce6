import { expect } from 'chai';
import fc from 'fast-check';
import { struct } from '../../../lib/codec/writer.js';
import {
  alpn,
  extendedMasterSecret,
  findExtension,
  heartbeatMode,
  pointFormats,
  renegotiationInfo,
  serverName,
  signatureAlgorithms,
  supportedGroups,
} from '../../../lib/handshake/extensions.js';
import { anyUint, expectCode, isCodec } from '../codec/support.js';
import { anyBytes, fromHex } from '../crypto/support.js';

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
    for (const mode of ['00', '03', 'ff'])
      expectCode(() => read(heartbeatMode, fromHex(mode)), 'illegal_parameter');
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
