import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { Transcript } from '../../../lib/handshake/transcript.js';
import { nameOfMessage } from '../../../lib/messages/message.js';
import { SUITES_13 } from '../../../lib/messages/suites.js';
import { TLS } from '../../../lib/stream/dialect.js';
import { Secrets } from '../../../lib/tls13/secrets.js';
import { Traffic } from '../../../lib/tls13/traffic.js';
import { contract, fromHex, toHex } from '../crypto/support.js';

const { sections } = JSON.parse(readFileSync(new URL('rfc8448.json', import.meta.url), 'utf8'));

const TRACES = {
  3: 'a simple handshake',
  4: 'a resumption',
  5: 'a HelloRetryRequest',
  6: 'client authentication',
};
const TYPES = { handshake: 22, application_data: 23, alert: 21 };

function drain(generator) {
  for (let result = generator.next(); ; result = generator.next()) if (result.done) return result.value;
}

/** Takes the messages and the two inputs from a trace, and derives all else as a handshake does. */
function replay(crypto, steps) {
  const field = (what, name) =>
    steps.find((step) => step.what.includes(what) && step.fields[name]).fields[name];
  const logged = {};
  const keylog = (line) => (logged[line.split(' ')[0]] = line.split(' ')[2]);
  const policy = { crypto, dialect: TLS, keylog, keyLimits: { records: Infinity, forgeries: Infinity } };
  const transcript = new Transcript(TLS);
  const traffic = new Traffic(policy, SUITES_13[0], undefined);
  const inputs = { psk: fromHex(field('"early"', 'IKM')), shared: fromHex(field('"handshake"', 'IKM')) };
  const result = { field, logged, traffic, finished: [] };
  const sides = {};
  let hellos = 0;

  for (const { who, what, fields } of steps.filter((step) => /^construct|^send handshake/.test(step.what))) {
    // The trace shows a hello with its binders only as a record.
    const isHello = what.startsWith('send') && fields.payload.startsWith('01');
    if (!isHello && (what.startsWith('send') || /ClientHello|NewSessionTicket/.test(what))) continue;
    const bytes = fromHex(Object.values(fields)[0]);
    const message = { type: bytes[0], sequence: 0, epoch: 2, body: bytes.subarray(4) };
    const name = nameOfMessage(message.type);
    if (name === 'finished') {
      result.finished.push(sides[who === 'client' ? 'server' : 'client'].receiveFinished(message));
      if (who === 'server') result.data = drain(sides.client.forData());
      continue;
    }
    if (isHello && ++hellos === 2) transcript.digestHello((hello) => traffic.schedule.hash(hello));
    // EndOfEarlyData has no name here, since we never send or take one.
    if (message.type === 5) break;
    transcript.receive(message, name, 2);
    if (name === 'server_hello' && !toHex(message.body).includes('cf21ad74')) {
      for (const side of ['client', 'server']) {
        sides[side] = new Secrets({ policy, transcript }, side, traffic, new Uint8Array(32), inputs);
      }
      drain(sides.client.announce());
    }
  }
  return { ...result, sides };
}

contract('the traces of RFC 8448', (crypto) => {
  for (const [section, title] of Object.entries(TRACES)) {
    describe(`§${section}, ${title}`, () => {
      const steps = sections[section];
      let run;
      before(() => (run = replay(crypto, steps)));

      it('has the traffic and exporter secrets', () => {
        const expected = (label) => run.field(`"tls13 ${label}"`, 'expanded');
        expect(run.logged).to.deep.equal({
          CLIENT_HANDSHAKE_TRAFFIC_SECRET: expected('c hs traffic'),
          SERVER_HANDSHAKE_TRAFFIC_SECRET: expected('s hs traffic'),
          CLIENT_TRAFFIC_SECRET_0: expected('c ap traffic'),
          SERVER_TRAFFIC_SECRET_0: expected('s ap traffic'),
          EXPORTER_SECRET: expected('exp master'),
        });
      });

      if (section === '4') {
        it('has the binder', () => {
          const [psk, prefix] = [run.field('"early"', 'IKM'), run.field('binder', 'ClientHello prefix')].map(
            fromHex,
          );
          expect(toHex(run.traffic.schedule.binder(psk, true, prefix))).to.equal(
            run.field('binder', 'finished'),
          );
        });
        return;
      }

      it('verifies both Finished, and has the resumption master secret', () => {
        expect(run.finished).to.have.length(2);
        expect(toHex(run.sides.client.forResumption())).to.equal(run.field('res master', 'expanded'));
      });

      it('seals and opens every protected record', () => {
        const records = steps.filter(({ fields }) => fields['complete record']?.startsWith('17'));
        expect(records).to.have.length.of.at.least(4);
        for (const [side, other] of [
          ['client', 'server'],
          ['server', 'client'],
        ]) {
          const secret = run.data.traffic[side];
          const handshake = [run.sides[side].writeEpoch, run.sides[other].readEpoch];
          const data = [run.traffic.writeEpoch(3, secret), run.traffic.readEpoch(3, secret)];
          for (const [index, { what, fields }] of records.filter(({ who }) => who === side).entries()) {
            const [write, { protection }] = index === 0 ? handshake : data;
            const content = { type: TYPES[what.split(' ')[1]], payload: fromHex(fields.payload) };
            const { sequence } = write;
            expect(toHex(write.seal(content))).to.equal(fields['complete record']);
            const payload = fromHex(fields['complete record']).subarray(5);
            expect(protection.open({ type: 23, version: 0x0303, sequence, payload })).to.deep.equal(content);
          }
        }
      });
    });
  }
});
