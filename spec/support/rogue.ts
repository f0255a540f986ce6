import sinon from 'sinon';
import { concatBytes, EMPTY } from '../../lib/base/bytes.js';
import { readWhole } from '../../lib/codec/reader.js';
import { struct, vector16, vector24, vector8 } from '../../lib/codec/writer.js';
import { Transcript } from '../../lib/handshake/transcript.js';
import { DTLS } from '../../lib/messages/dialect.js';
import { returnRoutability, selectedVersion } from '../../lib/messages/extensions.js';
import {
  decodeClientHello,
  decodeServerHello,
  encodeClientHello,
  encodeServerHello,
} from '../../lib/messages/hello.js';
import { encodeBlock, offeredPsks, readBlock } from '../../lib/tls13/extensions.js';
import { KeySchedule } from '../../lib/tls13/key-schedule.js';

const NOTHING = { type: 'nothing' };

/**
 * Makes one side break the rules. The change is made before its transcript sees it, so that its Finished
 * is right for what it sent, and only the check under test can refuse it. `sinon.restore()` undoes it.
 *
 * `script(name, body)` returns the messages to send in place of one, as `[name, body]`.
 */
export function rogue(side, script = (name, body) => [[name, body]]) {
  const { send } = Transcript.prototype;
  const sides = new WeakMap();
  const self = {
    transcript: undefined,
    /** A record under the rogue's real keys. */
    seal: (type, payload) => self.transcript.writeEpoch.seal({ type, payload }),
  };

  sinon.stub(Transcript.prototype, 'send').callsFake(function (name, body) {
    if (!sides.has(this)) sides.set(this, name === 'client_hello' ? 'client' : 'server');
    if (sides.get(this) !== side) return send.call(this, name, body);
    self.transcript = this;
    const records = script(name, body).map((message) => send.call(this, ...message).record);
    if (records.length === 0) return NOTHING;
    return {
      type: 'send_record',
      record: { ...records[0], payload: concatBytes(...records.map(({ payload }) => payload)) },
    };
  });
  return self;
}

export const alter = (target, change) => (name, body) => [[name, name === target ? change(body) : body]];

export const skip = (target) => (name, body) => (name === target ? [] : [[name, body]]);

export const repeat = (target) => (name, body) => new Array(name === target ? 2 : 1).fill([name, body]);

/** Sends `target` after the message that should follow it. */
export function postpone(target) {
  let held = [];
  return (name, body) => {
    if (name !== target) return [[name, body], ...held.splice(0)];
    held = [[name, body]];
    return [];
  };
}

export const flipLastBit = (body) => body.map((byte, at) => (at === body.length - 1 ? byte ^ 1 : byte));

/** The body of a Certificate with these entries. */
export const certificateOf = (protocol, entries) =>
  protocol === '1.2'
    ? struct(vector24(entries.map((entry) => vector24(entry))))
    : struct(vector8(), vector24(entries.map((entry) => [vector24(entry), vector16()])));

const HELLOS = {
  client: ['client_hello', decodeClientHello, encodeClientHello],
  server: ['server_hello', decodeServerHello, encodeServerHello],
};

/** A side whose hello has other fields. `change` may also edit the hello's map of extensions in place. */
export function rogueHello(side, change, dialect = DTLS) {
  const [name, decode, encode] = HELLOS[side];
  const edit = (body) => {
    const hello = decode(body, dialect);
    const { trailer = [], ...changed } = { ...hello, ...change(hello) };
    return Uint8Array.of(...encode({ ...changed, extensions: [...changed.extensions] }, dialect), ...trailer);
  };
  return rogue(side, alter(name, edit));
}

/** A side whose hello has this extension with these bytes, or, without bytes, lacks it. */
export function rogueExtension(side, type, bytes = undefined) {
  return rogueHello(
    side,
    ({ extensions }) => void (bytes ? extensions.set(type, bytes) : extensions.delete(type)),
  );
}

/** Makes every server one that has Connection IDs and does not see RFC 9853's extension. It can be combined with a rogue. */
export function withoutCheck() {
  sinon.stub(returnRoutability, 'read').value(() => undefined);
}

/** Makes a PSK's binder prove the key alone, so that a changed hello gets as far as the check under test. */
export function unbindHellos() {
  const { binder } = KeySchedule.prototype;
  sinon.stub(KeySchedule.prototype, 'binder').callsFake(function (key, isTicket) {
    return binder.call(this, key, isTicket, EMPTY);
  });
}

/** A side that edits the extensions where the terms are settled: its hello, or a server's EncryptedExtensions. */
export function rogueTerms(side, edit) {
  if (side === 'client') {
    unbindHellos();
    return rogueHello(side, ({ extensions }) => {
      edit(extensions);
      const psks = extensions.get(offeredPsks.type);
      if (extensions.delete(offeredPsks.type)) extensions.set(offeredPsks.type, psks);
    });
  }
  const edited = (extensions) => (edit(extensions), [...extensions]);
  return rogue(side, (name, body) => {
    if (name === 'encrypted_extensions') {
      return [[name, encodeBlock(edited(readWhole(body, name, readBlock)))]];
    }
    const hello = name === 'server_hello' && decodeServerHello(body);
    if (!hello || hello.extensions.has(selectedVersion.type)) return [[name, body]];
    return [[name, encodeServerHello({ ...hello, extensions: edited(hello.extensions) })]];
  });
}

/** Like `rogueExtension`, in the place that the version has for it. */
export const rogueTerm = (side, type, bytes = undefined) =>
  rogueTerms(side, (extensions) => (bytes ? extensions.set(type, bytes) : extensions.delete(type)));
