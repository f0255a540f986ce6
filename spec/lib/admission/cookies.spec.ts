import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { signedCookies } from '../../../lib/admission/cookies.js';
import { nativeCrypto } from '../../../lib/crypto/native/index.js';
import { bytes, PEER } from '../../operators/support.js';
import { anyUint, forAll } from '../codec/support.js';
import { flipped } from '../crypto/support.js';

describe('signedCookies', () => {
  const LIFETIME = 60_000;
  const crypto = nativeCrypto();
  const at = (now, changes = {}) => ({ address: PEER, hello: bytes(1, 2, 3), now, ...changes });
  let cookies, cookie;
  beforeEach(() => {
    cookies = signedCookies(crypto, LIFETIME);
    cookie = cookies.generate(at(1000));
  });

  it('makes cookies that fit the 32 bytes of DTLS 1.0 clients', () => {
    expect(cookie.length).to.be.at.most(32);
  });

  it('binds a cookie to the host, the port and the hello (RFC 6347 §4.2.1)', () => {
    expect(cookies.verify(cookie, at(1000))).to.be.true;
    for (const change of [
      { address: { ...PEER, host: '198.51.100.2' } },
      { address: { ...PEER, port: 1025 } },
      { hello: bytes(1, 2, 4) },
    ]) {
      expect(cookies.verify(cookie, at(1000, change)), JSON.stringify(change)).to.be.false;
    }
  });

  it('lets no byte move from the address to the hello', () => {
    const shifted = { address: { ...PEER, port: 102 }, hello: bytes('4'.charCodeAt(0), 1, 2, 3) };
    expect(cookies.verify(cookie, at(1000, shifted))).to.be.false;
  });

  it('refuses a cookie with any byte changed, cut or added', () => {
    const spoilt = [...cookie.keys()].flatMap((index) => [flipped(cookie, index), cookie.subarray(0, index)]);
    for (const one of [...spoilt, bytes(cookie, 0)]) expect(cookies.verify(one, at(2000))).to.be.false;
  });

  it("refuses another server's cookie", () => {
    const other = signedCookies(crypto, LIFETIME);
    other.generate(at(1000));
    expect(other.verify(cookie, at(1000))).to.be.false;
  });

  it('honours a cookie for exactly its lifetime, wherever the rotation falls', () => {
    const ages = fc.oneof(fc.constantFrom(-1, 0, LIFETIME, LIFETIME + 1), fc.nat(3 * LIFETIME));
    forAll([anyUint(42), ages], (start, age) => {
      const [server, issued] = [signedCookies(crypto, LIFETIME), start + 1];
      const given = server.generate(at(issued));
      if (age > 0) server.generate(at(issued + age));
      expect(server.verify(given, at(issued + age))).to.equal(age >= 0 && age <= LIFETIME);
    });
  });

  it('takes a clock with fractions of a millisecond', () => {
    expect(cookies.verify(cookies.generate(at(1000.75)), at(1000.75))).to.be.true;
  });

  it('draws one secret for each lifetime', () => {
    const randomBytes = sinon.spy(crypto.randomBytes);
    const server = signedCookies({ ...crypto, randomBytes }, LIFETIME);
    for (let now = 0; now < 3 * LIFETIME; now += 10_000) server.generate(at(now));
    expect(randomBytes.callCount).to.equal(3);
  });

  it('forgets old secrets, so that setting the clock back revives no cookie', () => {
    cookies.generate(at(2 * LIFETIME));
    expect(cookies.verify(cookie, at(1000))).to.be.false;
  });
});
