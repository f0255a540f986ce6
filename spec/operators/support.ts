import { encodeClientHello } from '../../lib/messages/hello.js';
import { encodeFragment } from '../../lib/messages/message.js';
import { ContentType, DTLS_1_2 } from '../../lib/record/record.js';

export const PEER = { host: '198.51.100.1', port: 1024 };

export const bytes = (...values) =>
  Uint8Array.from(values.flatMap((one) => (one.length >= 0 ? [...one] : one)));
export const filled = (length, value = 0) => new Uint8Array(length).fill(value);

/** A record as `openRecords` emits it. */
export const opened = (type, payload, epoch = 1) => ({ type: ContentType[type], epoch, payload });

/** A record as `decodeRecords` emits it. */
export const wire = (type, payload, epoch = 0, sequence = 0) => ({
  ...opened(type, payload, epoch),
  version: DTLS_1_2,
  sequence,
  from: PEER,
  index: 0,
});

export const send = (type, payload) => ({ type: 'send', content: { type: ContentType[type], payload } });

/** The bytes from `start` to `end` of a handshake message, as a fragment. */
export const piece = ({ type, sequence, body }, start = 0, end = body.length) =>
  encodeFragment({ type, sequence, length: body.length, offset: start, bytes: body.subarray(start, end) });

/** The smallest ClientHello there is, unless `fields` add to it. */
export const clientHello = (fields = {}, sequence = 0) => ({
  type: 1,
  sequence,
  body: encodeClientHello({
    version: DTLS_1_2,
    random: filled(32, 7),
    sessionId: bytes(),
    cookie: bytes(),
    suites: [0x00a8],
    compression: bytes(0),
    extensions: [],
    ...fields,
  }),
});

export const DATA = opened('applicationData', bytes(1, 2, 3));
export const MESSAGE = { type: 'message', data: DATA.payload };
