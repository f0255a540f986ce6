import { expect } from 'chai';
import { DtlsError, fromHex } from '../../../index.js';

describe('fromHex', () => {
  for (const text of ['00ff1a', '00FF1A', '00:ff:1a', '0x00ff1a', '\ufeff00 ff 1a\r\n']) {
    it(`reads ${JSON.stringify(text)}`, () => {
      expect(fromHex(text)).to.deep.equal(Uint8Array.of(0, 0xff, 0x1a));
    });
  }

  for (const text of ['', '5ec2e', '5ec2e7zz', '0x', '000x5ec2e7', '5ec2e:7', '5ec2e 7', undefined]) {
    it(`refuses ${JSON.stringify(text)}, and does not quote it`, () => {
      expect(() => fromHex(text))
        .to.throw(DtlsError, /^(?!.*5ec2e)/)
        .with.property('code', 'invalid_credential');
    });
  }
});
