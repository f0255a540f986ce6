import { expect } from 'chai';

// RFC 7252 §3 and §12.1.
const [CONFIRMABLE, ACKNOWLEDGEMENT] = [0x40, 0x60];
const [GET, CONTENT] = [0x01, 0x45];
const PAYLOAD_MARKER = 0xff;

function encode({ type, code, id, token, rest }) {
  return Buffer.from([type | token.length, code, id >> 8, id & 0xff, ...token, ...rest]);
}

/** `rest` is the options and the payload. */
function decode(data) {
  const bytes = Buffer.from(data);
  const end = 4 + (bytes[0] & 0x0f);
  const [token, rest] = [bytes.subarray(4, end), bytes.subarray(end)];
  return { type: bytes[0] & 0xf0, code: bytes[1], id: bytes.readUInt16BE(2), token, rest };
}

async function firstMessage(ours) {
  const { data } = await ours.until(() => ours.events.find(({ type }) => type === 'message'));
  return decode(data);
}

async function getFromServer({ ours }, session) {
  const request = { id: 0x1234, token: Buffer.from('ours') };
  session.send(encode({ ...request, type: CONFIRMABLE, code: GET, rest: [] }));

  const response = await firstMessage(ours);
  expect(response).to.deep.include({ ...request, type: ACKNOWLEDGEMENT, code: CONTENT });
  expect(response.rest.toString()).to.include('This is a test server made with libcoap');
}

async function answerClient({ ours, theirs }, session) {
  const request = await firstMessage(ours);
  expect(request).to.include({ type: CONFIRMABLE, code: GET });
  expect(request.rest.toString()).to.include('sensor');

  const rest = [PAYLOAD_MARKER, ...Buffer.from('21.5 degrees')];
  session.send(encode({ ...request, type: ACKNOWLEDGEMENT, code: CONTENT, rest }));
  await theirs.prints('21.5 degrees');
  expect(await theirs.exited()).to.equal(0);
}

/** Plays `role` in one GET with libcoap, and gives our session. */
export async function completeGet(meeting, role) {
  const session = await meeting.ours.established();
  await (role === 'client' ? getFromServer : answerClient)(meeting, session);
  return session;
}
