import assert from 'node:assert/strict';
import { struct, uint16, uint32, vector16, vector8 } from '../../lib/codec/writer.js';
import { ContentType } from '../../lib/record/record.js';
import { issue } from '../../spec/support/pki.js';
import { editedHello, tlsFeeder } from './hello.js';

const { cert, key, pin } = await issue(undefined);

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** No two are the same, and none means anything. */
const unknown = (index) => 0x2000 + index;

/** Puts items before those of an extension's list, so that a search has to pass them all. */
const prepend =
  (type, item) =>
  ({ extensions }, count) =>
    extensions.set(type, struct(vector16(times(count, item), extensions.get(type).subarray(2))));

const codePoint = (index) => uint16(unknown(index));

const addExtensions = ({ extensions }, count) =>
  times(count, (index) => extensions.set(unknown(index), new Uint8Array(2)));

function addPsks({ extensions }, count) {
  const identities = times(count, (index) => [vector16(codePoint(index)), uint32(0)]);
  extensions.set(45, struct(vector8(1)));
  extensions.set(41, struct(vector16(identities), vector16(times(count, () => vector8(new Uint8Array(32))))));
}

const BOTH = ['1.2', '1.3'];

/** Ten times each size is nearly all that a hello can hold. */
const LISTS = [
  ['Suites', 3000, BOTH, ({ suites }, count) => suites.unshift(...times(count, unknown))],
  ['Groups', 3000, BOTH, prepend(10, codePoint)],
  ['Signature schemes', 3000, BOTH, prepend(13, codePoint)],
  ['ALPN names', 1200, BOTH, prepend(16, (index) => vector8(Buffer.from(unknown(index).toString(16))))],
  ['Key shares', 1200, ['1.3'], prepend(51, (index) => [codePoint(index), vector16(1)])],
  ['PSK identities', 150, ['1.3'], addPsks],
  ['Extensions', 8, ['1.3'], addExtensions],
  ['Extensions past the limit', 1000, ['1.3'], addExtensions, ContentType.alert],
];

export const lists = LISTS.flatMap(([name, size, protocols, add, answer = ContentType.handshake]) =>
  protocols.map((protocol) => ({
    name: `${name}, ${protocol}`,
    size,
    unit: 'items',
    build(count) {
      const hello = editedHello(protocol, { pin, alpn: ['coap'] }, (one) => add(one, count));
      return () => {
        const feed = tlsFeeder({ cert, key, alpn: ['coap'] }, [hello]);
        return () => assert.equal(feed()[0], answer);
      };
    },
  })),
);
