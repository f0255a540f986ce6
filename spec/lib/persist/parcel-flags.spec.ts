import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { NEVER, Subject, tap } from 'rxjs';
import { ContentType } from '../../../index.js';
import { readWhole } from '../../../lib/codec/reader.js';
import { struct } from '../../../lib/codec/writer.js';
import { openParcel } from '../../../lib/handover/parcel.js';
import { readFlaggedSession, writeLiveSession } from '../../../lib/persist/live-session.js';
import { defaultCrypto } from '../../../lib/platform/node.js';
import { KEY, storeInMemory } from '../../session/handover-support.js';
import { SERVER } from '../../support/wire.js';
import { PROTOCOLS, PSK, World } from '../../support/world.js';
import { fromHex } from '../crypto/support.js';

const [CBC, GCM] = ['TLS_PSK_WITH_AES_128_CBC_SHA256', 'TLS_PSK_WITH_AES_128_GCM_SHA256'];

/** A parcel, and for each of its sessions the record that came next. These files never change. */
function fixture(name) {
  const { parcel, records } = JSON.parse(
    readFileSync(new URL(`../../fixtures/stored/handover-v2-${name}.json`, import.meta.url), 'utf8'),
  );
  return {
    parcel: fromHex(parcel),
    records: records.map(({ from, data }) => ({ from, data: fromHex(data) })),
  };
}

const open = (parcel) => openParcel(defaultCrypto, [KEY], parcel);

describe('a parcel of format 2', () => {
  it('still opens with CBC sessions, and the records that came next are read', () => {
    const [world, { parcel, records }] = [new World(), fixture('cbc')];
    const handover = { keys: [KEY], store: storeInMemory([parcel]), when: NEVER };
    const server = world.server({ psk: PSK, ciphers: [CBC], handover });
    for (const record of records) world.link.inject({ ...record, to: SERVER });
    expect(server.sessions.map(({ negotiated }) => negotiated.encryptThenMac)).to.deep.equal([true, false]);
    expect(server.received).to.deep.equal(['after the hand-over', 'after the hand-over']);
  });

  for (const protocol of PROTOCOLS) {
    it(`still opens with a session of ${protocol} that has the return routability check, and uses that check`, () => {
      const [world, { parcel, records }] = [new World({ protocol }), fixture(`rrc-${protocol}`)];
      const handover = { keys: [KEY], store: storeInMemory([parcel]), when: NEVER };
      const types = [];
      const stages = { outbound: tap(({ type }) => types.push(type)) };
      const server = world.server({ psk: PSK, connectionId: true, handover, stages });
      world.link.inject({ data: records[0].data, from: { ...records[0].from, port: 3 }, to: SERVER });
      expect(server.received).to.deep.equal(['after the hand-over']);
      expect(types[0]).to.equal(ContentType.returnRoutabilityCheck);
    });
  }

  it('holds only the sessions that need it, so that an older release can import the others', () => {
    const [world, store, when] = [new World(), storeInMemory(), new Subject()];
    world.server({ psk: PSK, ciphers: [CBC, GCM], handover: { keys: [KEY], store, when } });
    for (const cipher of [GCM, CBC, GCM]) world.client({ psk: PSK, ciphers: [cipher] });
    world.advance(100);
    when.next();
    world.advance(0);
    const ciphersIn = (parcel) => open(parcel).sessions.map(({ negotiated }) => negotiated.cipher);
    expect(store.parcels.map((parcel) => [parcel[0], ciphersIn(parcel)])).to.deep.equal([
      [1, [GCM, GCM]],
      [2, [CBC]],
    ]);
  });

  it('cannot pass for one of format 1', () => {
    expect(() => open(fixture('cbc').parcel.with(0, 1))).to.throw('does not open');
  });

  it('is refused with a flag of a later release', () => {
    const [session] = open(fixture('cbc').parcel).sessions;
    const bytes = struct(writeLiveSession(session), 0x80);
    expect(() => readWhole(bytes, 'parcel', readFlaggedSession)).to.throw('later release');
  });
});
