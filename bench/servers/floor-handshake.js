import {
  createHmac,
  createPublicKey,
  diffieHellman,
  generateKeyPairSync,
  hash,
  randomBytes,
  sign,
} from 'node:crypto';
import { answerSealed, OVERHEAD } from './floor-record.js';

// As captured between OpenSSL 3.0 and rxjs-dtls. The client's side is in generator/floor.c.
const COOKIE_REPLY_SIZE = 50;
const SERVER_FLIGHT_SIZE = 686;
const LAST_FLIGHT_SIZE = 75;

const hmac = (key, data) => createHmac('sha256', key).update(data).digest();

/** RFC 5246 §5, without the labels: two HMACs for each 32 bytes. */
function prf(secret, seed, length) {
  const blocks = [];
  for (let a = seed; blocks.length * 32 < length;) {
    a = hmac(secret, a);
    blocks.push(hmac(secret, Buffer.concat([a, seed])));
  }
  return Buffer.concat(blocks, length);
}

/**
 * The answers to a client's three flights, for one client at a time. They make the `node:crypto` calls that
 * a full handshake needs, on inputs of about the real size, and parse and check nothing.
 */
export function handshakeSteps(signingKey) {
  const cookieSecret = randomBytes(32);
  let pending;

  function hello(datagram) {
    return Buffer.concat([datagram.subarray(0, 1), hmac(cookieSecret, datagram)], COOKIE_REPLY_SIZE);
  }

  function helloWithCookie(datagram) {
    hmac(cookieSecret, datagram);
    const randoms = Buffer.concat([datagram.subarray(0, 32), randomBytes(32)]);
    // JWK is the cheapest way for a raw key to cross. Exporting it after generation can deadlock Node 20.
    const { publicKey, privateKey } = generateKeyPairSync('x25519', { publicKeyEncoding: { format: 'jwk' } });
    const signed = Buffer.concat([randoms, Buffer.from(publicKey.x, 'base64url')]);
    const flight = Buffer.concat([signed, sign('sha256', signed, signingKey)], SERVER_FLIGHT_SIZE);
    pending = { privateKey, randoms, earlier: [datagram, flight] };
    return flight;
  }

  function conclude(content) {
    const { privateKey, randoms, earlier } = pending;
    const key = { kty: 'OKP', crv: 'X25519', x: content.toString('base64url', 1, 33) };
    const premaster = diffieHellman({ privateKey, publicKey: createPublicKey({ format: 'jwk', key }) });

    // Without a client certificate, the session hash and the client's Finished cover the same messages.
    const transcript = Buffer.concat([...earlier, content]);
    const sessionHash = hash('sha256', transcript, 'buffer');
    const master = prf(premaster, sessionHash, 48);
    // The key block. The records use fixed keys, which spares the generator a key schedule.
    prf(master, randoms, 40);
    const clientFinished = prf(master, sessionHash, 12);
    const serverFinished = prf(
      master,
      hash('sha256', Buffer.concat([transcript, clientFinished]), 'buffer'),
      12,
    );
    return Buffer.concat([serverFinished], LAST_FLIGHT_SIZE - OVERHEAD);
  }

  return { hello, helloWithCookie, finished: (datagram) => answerSealed(datagram, conclude) };
}
