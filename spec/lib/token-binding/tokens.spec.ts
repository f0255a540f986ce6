import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { DtlsError } from '../../../lib/base/errors.js';
import { bindToken, verifyToken } from '../../../lib/token-binding/tokens.js';

const VERSION_1 = readFileSync(new URL('../../fixtures/stored/token-v1', import.meta.url), 'utf8').trim();
const TOKEN = 'user=Zoë; v1.2';

const secret = Uint8Array.from(Array(32).keys());
const otherSecret = new Uint8Array(64).fill(7);
const client = { type: 'origin-bound', origin: 'https://gateway.example:5684', pin: 'ab'.repeat(32) };
const OTHER_TYPES = ['x509', 'raw-key', 'psk', 'anonymous'];

function expectInvalid(action, message) {
  expect(action).to.throw(DtlsError, message).with.property('code', 'invalid_option');
}

describe('bound tokens', () => {
  it('are written and read in format version 1', () => {
    expect(bindToken(TOKEN, client, secret)).to.equal(VERSION_1);
    expect(verifyToken(VERSION_1, client, secret)).to.equal(TOKEN);
  });

  it('carry any text in the characters that a cookie allows', () => {
    for (const token of ['', '.', 'a.b.', '%41', '\uFEFF😀', String.fromCharCode(...Array(256).keys())]) {
      const bound = bindToken(token, client, secret);
      // RFC 6265 §4.1.1.
      expect(bound).to.match(/^[\x21\x23-\x2b\x2d-\x3a\x3c-\x5b\x5d-\x7e]+$/);
      expect(verifyToken(bound, client, secret)).to.equal(token);
    }
  });

  it('are refused from another client, or at another origin', () => {
    for (const change of [{ pin: 'ac'.repeat(32) }, { origin: 'https://gateway.example' }]) {
      expect(verifyToken(VERSION_1, { ...client, ...change }, secret)).to.be.undefined;
    }
  });

  it('are refused from the same key if it is not origin-bound', () => {
    for (const type of OTHER_TYPES) {
      expect(verifyToken(VERSION_1, { ...client, type }, secret)).to.be.undefined;
    }
  });

  it('let no field run into the next', () => {
    const shifted = { ...client, origin: client.origin.slice(0, -1), pin: `4${client.pin}` };
    expect(verifyToken(VERSION_1, shifted, secret)).to.be.undefined;
  });

  it('are accepted under any secret of a list, and no other', () => {
    expect(verifyToken(VERSION_1, client, [otherSecret, secret])).to.equal(TOKEN);
    expect(verifyToken(VERSION_1, client, [secret, otherSecret])).to.equal(TOKEN);
    expect(verifyToken(VERSION_1, client, otherSecret)).to.be.undefined;
  });

  it('are refused if cut or changed anywhere', () => {
    for (let index = 0; index < VERSION_1.length; index++) {
      const head = VERSION_1.slice(0, index);
      const other = VERSION_1[index] === '2' ? '3' : '2';
      expect(verifyToken(head, client, secret)).to.be.undefined;
      expect(verifyToken(head + other + VERSION_1.slice(index + 1), client, secret)).to.be.undefined;
    }
  });

  it('have only one spelling', () => {
    for (const bound of [
      VERSION_1.replace('u', '%75'),
      VERSION_1.replace('%3D', '%3d'),
      VERSION_1.replace(/\w+$/, (mac) => mac.toUpperCase()),
      `${VERSION_1}\n`,
    ]) {
      expect(verifyToken(bound, client, secret)).to.be.undefined;
    }
  });

  it('are refused without an error, whatever comes in their place', () => {
    for (const bound of [undefined, null, 7, [VERSION_1], '..', 'v1.%.0', 'v1.%ff.0', 'v1.\ud800.0']) {
      expect(verifyToken(bound, client, secret)).to.be.undefined;
    }
  });

  it('can be bound only to an origin-bound identity', () => {
    for (const type of OTHER_TYPES) {
      expectInvalid(
        () => bindToken(TOKEN, { ...client, type }, secret),
        new RegExp(`origin-bound.*not ${type}`),
      );
    }
  });

  it('can be made only of text', () => {
    for (const token of [undefined, 7, '\ud800']) {
      expectInvalid(() => bindToken(token, client, secret), '"token"');
    }
  });

  it('need secrets of 32 bytes, even to refuse a token', () => {
    for (const bad of [secret.subarray(1), 'x'.repeat(32), undefined, [], [secret, secret.subarray(1)]]) {
      expectInvalid(() => bindToken(TOKEN, client, bad), '"secret"');
      expectInvalid(() => verifyToken('', client, bad), '"secret"');
    }
  });
});
