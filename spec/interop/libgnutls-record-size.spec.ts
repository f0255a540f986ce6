import { expect } from 'chai';
import { libgnutls, verdictOnPing } from './support/libgnutls.js';
import { connect, describePeer, inBothRoles } from './support/meeting.js';
import { recordsFrom } from './support/relay.js';

// Neither is a length that max_fragment_length can express.
const [OUR_LIMIT, THEIR_LIMIT] = [900, 600];
const CIPHER = 'TLS_PSK_WITH_AES_128_GCM_SHA256';
/** The explicit nonce and the tag (RFC 5288 §3). */
const EXPANSION = 8 + 16;
/** GnuTLS counts payload and padding in a ping's size, but not its type and length. */
const PING_HEADER = 3;

const limited = (ours = {}) => ({
  ours: { recordSizeLimit: OUR_LIMIT, ciphers: [CIPHER], ...ours },
  flags: [`record-limit=${THEIR_LIMIT}`],
});

describePeer(libgnutls, 'record_size_limit', () => {
  inBothRoles((role, theirRole) => {
    const heartbeatSizes = (relay, side) =>
      recordsFrom(relay, side, 'heartbeat').map(({ body }) => body.length - EXPANSION);

    it('sends up to the limit of GnuTLS, and no more', async () => {
      const { session, theirs } = await connect(libgnutls, role, limited());
      expect(session.negotiated.recordSizeLimit).to.deep.equal({ send: THEIR_LIMIT, receive: OUR_LIMIT });
      const message = 'y'.repeat(THEIR_LIMIT);
      expect(() => session.send(`${message}y`))
        .to.throw()
        .with.property('code', 'message_too_large');
      session.send(message);
      await theirs.prints(`received ${THEIR_LIMIT}: ${message}\n`);
    });

    it('is sent up to our limit, and no more', async () => {
      const { ours, theirs } = await connect(libgnutls, role, limited());
      theirs.write(`/send ${OUR_LIMIT}\n/send ${OUR_LIMIT + 1}\n`);
      await ours.receives('x'.repeat(OUR_LIMIT));
      await theirs.prints(`send ${OUR_LIMIT + 1}: GNUTLS_E_LARGE_PACKET`);
    });

    it('probes the path with heartbeats up to the limit, and no more', async () => {
      const { ours, relay } = await connect(libgnutls, role, limited({ pathMtu: true }));
      expect(await ours.emits('mtu')).to.include({ state: 'found', maxMessageSize: THEIR_LIMIT });
      expect(Math.max(...heartbeatSizes(relay, role))).to.equal(THEIR_LIMIT);
    });

    it('answers a ping only if the response is within the limit', async () => {
      const meeting = await connect(libgnutls, role, limited());
      const { theirs, relay } = meeting;
      expect(await verdictOnPing(theirs, THEIR_LIMIT - PING_HEADER)).to.equal('GNUTLS_E_SUCCESS');
      theirs.write(`/ping ${THEIR_LIMIT - PING_HEADER + 1}\n`);
      // GnuTLS repeats a request only when it has waited in vain.
      await relay.sees(
        () => heartbeatSizes(relay, theirRole).filter((size) => size > THEIR_LIMIT).length > 1,
      );
      expect(Math.max(...heartbeatSizes(relay, role))).to.equal(THEIR_LIMIT);
    });
  });
});
