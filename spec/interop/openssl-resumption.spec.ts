import { fromBER, OctetString } from 'asn1js';
import { expect } from 'chai';
import { readFileSync, writeFileSync } from 'node:fs';
import { decodeSession, encodeSession } from '../../lib/persist/saved-session.js';
import { mutualAuth, serverAuth } from './support/credentials.js';
import { describePeer, exchange, inBothRoles } from './support/meeting.js';
import { openssl } from './support/openssl.js';
import { reconnect, visit } from './support/openssl-visit.js';
import { carries, recordsFrom } from './support/relay.js';

const CREDENTIALS = {
  'a PSK': {},
  'a certificate': serverAuth(),
  'certificates on both sides': mutualAuth(),
};
const MEANS = { 'session ID': ['-no_ticket'], ticket: [] };
const DAMAGE = {
  forged: (ticket) => ticket.with(-1, ticket.at(-1) ^ 1),
  truncated: (ticket) => ticket.slice(0, -1),
  'one-byte': (ticket) => ticket.slice(0, 1),
};

const NEW_SESSION_TICKET = 4;
/** What s_server and s_client print after an abbreviated handshake. */
const REUSED = /^Reused( session-id|, )/m;

/** The tag of the ticket in OpenSSL's SSL_SESSION structure. */
const TICKET_TAG = 10;

function changeTicketInFile(file, change) {
  const [begin, base64, end] = readFileSync(file, 'utf8')
    .trim()
    .split(/(?<=-)\n|\n(?=-)/);
  const { result: session } = fromBER(Buffer.from(base64, 'base64'));
  const field = session.valueBlock.value.find(({ idBlock }) => idBlock.tagNumber === TICKET_TAG).valueBlock;
  field.value = [new OctetString({ valueHex: change(field.value[0].valueBlock.valueHexView) })];
  const lines = Buffer.from(session.toBER())
    .toString('base64')
    .match(/.{1,64}/g);
  writeFileSync(file, [begin, ...lines, end, ''].join('\n'));
}

function changeTicketsInStore(store, change) {
  for (const [key, value] of store) {
    const session = decodeSession(value);
    store.set(key, encodeSession({ ...session, ticket: change(session.ticket) }));
  }
}

describePeer(openssl, 'resumption', () => {
  inBothRoles((role) => {
    for (const [means, flags] of Object.entries(MEANS)) {
      for (const [credentials, setup] of Object.entries(CREDENTIALS)) {
        it(`resumes by ${means} with ${credentials}, and keeps the identity`, async () => {
          const earlier = await visit(role, { ...setup, flags });
          const sent = recordsFrom(earlier.first.relay, 'server', 'handshake');
          const hasTicket = sent.some(({ epoch, body }) => epoch === 0 && body[0] === NEW_SESSION_TICKET);
          expect(hasTicket, 'whether a ticket was issued').to.equal(means === 'ticket');
          expect(earlier.first.session.negotiated.resumed).to.be.false;

          const { session, theirs } = await reconnect(earlier);
          expect(session.negotiated.resumed).to.be.true;
          expect(session.peer.identity).to.deep.equal(earlier.first.session.peer.identity);
          expect(theirs.output).to.match(REUSED);
        });
      }

      it(`recovers when the last flight of a resumption by ${means} is lost`, async () => {
        const isLastFlight = carries('client', 'change_cipher_spec');
        let losses = 0;
        const drop = (packet) => isLastFlight(packet) && losses-- > 0;
        const { comeBack } = await visit(role, { flags, path: { drop } });
        losses = 1;
        const meeting = await comeBack();
        // Data sent before the flight is repeated would be lost with it.
        await meeting.relay.sees(() => meeting.relay.packets.filter(isLastFlight).length > 1);
        await exchange(meeting);
        expect(meeting.relay.packets.find(isLastFlight).dropped).to.be.true;
        expect(meeting.session.negotiated.resumed).to.be.true;
      });
    }

    for (const [damaged, change] of Object.entries(DAMAGE)) {
      it(`falls back to a full handshake with a ${damaged} ticket`, async () => {
        const store = new Map();
        const earlier = await visit(role, { ours: { resumption: { store } } });
        let offered;
        const damage = (ticket) => (offered = Buffer.from(change(ticket)));
        if (role === 'client') changeTicketsInStore(store, damage);
        else changeTicketInFile(earlier.sessionFile, damage);

        const { session, theirs, relay } = await reconnect(earlier);
        // RFC 5077 §3.2.
        const extension = Buffer.from([0, 35, offered.length >> 8, offered.length & 0xff, ...offered]);
        // The hello may be in fragments, each with a header of 12 bytes.
        const bodies = recordsFrom(relay, 'client', 'handshake').map(({ body }) => body.subarray(12));
        expect(Buffer.concat(bodies).includes(extension), 'whether the ticket was offered').to.be.true;
        expect(session.negotiated.resumed).to.be.false;
        expect(theirs.output).not.to.match(REUSED);
      });
    }
  });
});
