import { expect } from 'chai';
import { nativeCrypto } from '../../../lib/crypto/native/index.js';
import { RotatingSecrets } from '../../../lib/crypto/rotating-secrets.js';

describe('RotatingSecrets', () => {
  let secrets;
  beforeEach(() => (secrets = new RotatingSecrets(nativeCrypto(), 100)));

  it('has one secret of 32 bytes for each period', () => {
    const first = secrets.current(100);
    expect(first).to.have.length(32);
    expect(secrets.current(199)).to.deep.equal(first);
    expect(secrets.current(200)).to.not.deep.equal(first);
  });

  it('makes none for a time that is only asked about', () => {
    expect(secrets.at(0)).to.be.undefined;
  });

  it('keeps the last two', () => {
    const [, second, third] = [0, 100, 200].map((now) => secrets.current(now));
    expect([99, 199, 299].map((time) => secrets.at(time))).to.deep.equal([undefined, second, third]);
  });

  it('keeps no secret across a period in which none was used', () => {
    for (const now of [0, 200]) secrets.current(now);
    expect(secrets.at(0)).to.be.undefined;
  });

  it('does not pile up secrets when the clock is set back', () => {
    for (const now of [900, 500, 100]) secrets.current(now);
    expect([secrets.at(900), secrets.at(500)]).to.deep.equal([undefined, undefined]);
  });
});
