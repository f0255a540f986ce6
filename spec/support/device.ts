/*
 * A DTLS 1.2 peer with one suite, TLS_PSK_WITH_AES_128_GCM_SHA256, that a spec drives by hand. It shares no code with
 * the product, so it can send what an odd device sends and still finish the handshake.
 */
import { createCipheriv, createDecipheriv, createHash, createHmac } from 'node:crypto';
import { PSK } from './world.js';

export const Type = { changeCipherSpec: 20, alert: 21, handshake: 22, data: 23, ack: 26 };
export const Message = {
  helloRequest: 0,
  clientHello: 1,
  serverHello: 2,
  helloVerifyRequest: 3,
  finished: 20,
};
export const PSK_SUITE = 0x00a8;

export const bytes = (...parts) =>
  Buffer.concat(parts.flat(Infinity).map((part) => Buffer.from(typeof part === 'number' ? [part] : part)));

export function uint(size, value) {
  const buffer = Buffer.alloc(size);
  buffer.writeUIntBE(value, 0, size);
  return buffer;
}

export const vector = (size, ...parts) => bytes(uint(size, bytes(parts).length), parts);

export const fragment = (type, sequence, body, offset = 0, size = body.length) =>
  bytes(
    type,
    uint(3, body.length),
    uint(2, sequence),
    uint(3, offset),
    vector(3, body.subarray(offset, offset + size)),
  );

const block = (extensions) => {
  const entries = Array.isArray(extensions) ? extensions : Object.entries(extensions);
  return entries.length === 0
    ? []
    : vector(
        2,
        entries.map(([type, data]) => [uint(2, Number(type)), vector(2, data)]),
      );
};

export function clientHello({
  version = 0xfefd,
  random = Buffer.alloc(32, 7),
  sessionId = [],
  cookie = [],
  suites = [PSK_SUITE],
  extensions = {},
} = {}) {
  const ids = suites.map((id) => uint(2, id));
  return bytes(
    uint(2, version),
    random,
    vector(1, sessionId),
    vector(1, cookie),
    vector(2, ids),
    1,
    0,
    block(extensions),
  );
}

/** The records with a header of 1.2 at the start of a datagram. */
export function plainRecordsOf(data) {
  const records = [];
  for (let rest = Buffer.from(data); rest.length > 0 && rest[0] < 32;) {
    const end = 13 + rest.readUInt16BE(11);
    const [epoch, sequence] = [rest.readUInt16BE(3), rest.readUIntBE(5, 6)];
    records.push({
      type: rest[0],
      epoch,
      sequence,
      header: rest.subarray(0, 11),
      payload: rest.subarray(13, end),
    });
    rest = rest.subarray(end);
  }
  return records;
}

export const plainRecord = (type, sequence, payload, version = 0xfefd) =>
  bytes(type, uint(2, version), uint(2, 0), uint(6, sequence), vector(2, payload));

function prf(secret, label, seed, length) {
  const hmac = (data) => createHmac('sha256', secret).update(data).digest();
  let output = bytes();
  for (let a = hmac(bytes(label, seed)); output.length < length; a = hmac(a)) {
    output = bytes(output, hmac(bytes(a, label, seed)));
  }
  return output.subarray(0, length);
}

export class Device {
  /** Every record that has come, decrypted. */
  received = [];
  /** The label of its records in epoch 0. */
  recordVersion = 0xfefd;
  /** The datagram with its Finished, as it was sent. */
  lastFlight;
  #world;
  #side;
  #link;
  #peer;
  #wire = [];
  #sequences = [0, 0];
  #messageSequence = 0;
  #transcript = [];
  #master;
  #keys;

  constructor(world, side = 'client') {
    this.#world = world;
    this.#side = side;
    world.link[side].subscribe((link) => {
      this.#link = link;
      link.datagrams.subscribe(({ data, from }) => {
        this.#peer = from;
        this.#wire.push(...plainRecordsOf(data));
      });
    });
  }

  get alerts() {
    return this.received.filter(({ type }) => type === Type.alert).map(({ payload }) => payload[1]);
  }

  /** The handshake records that hold a message of this type. */
  messages(type) {
    return this.received.filter((record) => record.type === Type.handshake && record.payload[0] === type);
  }

  record(type, payload, epoch = 1) {
    const sequence = this.#sequences[epoch]++;
    if (epoch === 0) return plainRecord(type, sequence, payload, this.recordVersion);
    const counter = bytes(uint(2, 1), uint(6, sequence));
    const { key, iv } = this.#keys[this.#side];
    const cipher = createCipheriv('aes-128-gcm', key, bytes(iv, counter));
    cipher.setAAD(bytes(counter, type, 0xfe, 0xfd, uint(2, payload.length)));
    const sealed = bytes(counter, cipher.update(payload), cipher.final(), cipher.getAuthTag());
    return bytes(type, 0xfe, 0xfd, counter, vector(2, sealed));
  }

  /** Sends these records in one datagram, and reads the answer. */
  send(...records) {
    this.#link.send(bytes(records), this.#link.remote ?? this.#peer);
    this.wait(20);
  }

  wait(time) {
    this.#world.advance(time);
    this.#read();
  }

  /** The next message of its own, with its header. */
  message(type, body) {
    const message = fragment(type, this.#messageSequence++, body);
    this.#transcript.push(message);
    return message;
  }

  /** Says hello until a cookie is taken, `rounds` times at most. `fieldsOf` gives the fields of each hello. */
  greet(fieldsOf = () => ({}), rounds = 2) {
    let cookie = [];
    for (let round = 0; round < rounds && this.messages(Message.serverHello).length === 0; round++) {
      this.#transcript = [];
      const hello = this.message(Message.clientHello, clientHello({ cookie, ...fieldsOf(round) }));
      this.send(this.record(Type.handshake, hello, 0));
      cookie = this.messages(Message.helloVerifyRequest).at(-1)?.payload.subarray(15) ?? [];
    }
    return this.messages(Message.serverHello).length > 0;
  }

  /** A client's whole handshake. `behindFinished` gives more bytes for the record of its Finished. */
  connect(fields = {}, behindFinished = () => []) {
    if (!this.greet(() => fields)) return this;
    this.#deriveKeys();
    const exchange = this.record(Type.handshake, this.message(16, vector(2, PSK.identity)), 0);
    return this.#finish([exchange], behindFinished);
  }

  /** A server's whole handshake, with the client whose hello is on its way. */
  accept(extensions = {}, behindFinished = () => []) {
    this.wait(10);
    const hello = bytes(0xfe, 0xfd, Buffer.alloc(32, 9), 0, uint(2, PSK_SUITE), 0, block(extensions));
    const flight = [this.message(Message.serverHello, hello), this.message(14, bytes())];
    this.#deriveKeys();
    this.send(flight.map((message) => this.record(Type.handshake, message, 0)));
    return this.#finish([], behindFinished);
  }

  /** Its Finished once more, in a new record. */
  repeatFinished() {
    this.send(
      this.record(
        Type.handshake,
        this.#transcript.find((message) => message[0] === Message.finished),
      ),
    );
  }

  #finish(before, behindFinished) {
    const digest = createHash('sha256').update(bytes(this.#transcript)).digest();
    const verifyData = prf(this.#master, `${this.#side} finished`, digest, 12);
    const finished = bytes(this.message(Message.finished, verifyData), behindFinished(this, verifyData));
    this.lastFlight = bytes(
      before,
      this.record(Type.changeCipherSpec, [1], 0),
      this.record(Type.handshake, finished),
    );
    this.send(this.lastFlight);
    return this;
  }

  #deriveKeys() {
    const [client, server] = this.#transcript.map((message) => message.subarray(14, 46));
    const premaster = bytes(vector(2, Buffer.alloc(PSK.key.length)), vector(2, PSK.key));
    this.#master = prf(premaster, 'master secret', bytes(client, server), 48);
    const keys = prf(this.#master, 'key expansion', bytes(server, client), 40);
    this.#keys = {
      client: { key: keys.subarray(0, 16), iv: keys.subarray(32, 36) },
      server: { key: keys.subarray(16, 32), iv: keys.subarray(36) },
    };
  }

  #read() {
    for (const record of this.#wire.splice(0)) {
      const payload = record.epoch > 0 && this.#keys ? this.#open(record) : record.payload;
      this.received.push({ ...record, payload });
      if (record.type === Type.handshake) this.#transcript.push(payload);
    }
  }

  #open({ header, payload }) {
    const { key, iv } = this.#keys[this.#side === 'client' ? 'server' : 'client'];
    const decipher = createDecipheriv('aes-128-gcm', key, bytes(iv, payload.subarray(0, 8)));
    decipher.setAAD(bytes(header.subarray(3), header.subarray(0, 3), uint(2, payload.length - 24)));
    decipher.setAuthTag(payload.subarray(-16));
    return bytes(decipher.update(payload.subarray(8, -16)), decipher.final());
  }
}
