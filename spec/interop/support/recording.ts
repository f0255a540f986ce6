import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { BehaviorSubject, map, Subject, tap } from 'rxjs';
import { portableCrypto } from '../../../index.js';
import { Clock } from '../../support/world.js';
import { hex } from './credentials.js';

/*
 * A recording is our end of a link: `local`, `remote` if it was dialled, and `datagrams` in order, each
 * `{ from, data }` or `{ to, data }`, with the data in hex.
 */

const fileOf = (name) => new URL(`../../fixtures/recorded/${name}.json`, import.meta.url);

export const loadRecording = (name) => JSON.parse(readFileSync(fileOf(name), 'utf8'));

export function saveRecording(name, recording) {
  writeFileSync(fileOf(name), `${JSON.stringify(recording, undefined, 2)}\n`);
}

/** Options with which what we send depends on nothing but what we receive. The clock stands still. */
export function reproducible() {
  let draws = 0;
  const random = (outputLength) =>
    createHash('shake256', { outputLength }).update(`draw ${draws++}`).digest();
  return { crypto: portableCrypto({ random }), scheduler: new Clock() };
}

/** An operator that writes what passes over a link into `recording`. */
export const recordInto = (recording) =>
  map((link) => {
    const { local, remote, traits } = link;
    const datagrams = [];
    Object.assign(recording, { local, remote, datagrams });
    return {
      local,
      remote,
      traits,
      datagrams: link.datagrams.pipe(tap(({ from, data }) => datagrams.push({ from, data: hex(data) }))),
      send(data, to) {
        datagrams.push({ to, data: hex(data) });
        link.send(data, to);
      },
    };
  });

/** A `transport` on which `play` delivers the peer's datagrams of a recording. What is sent on it is lost. */
export function playback({ local, remote, datagrams: recorded }) {
  const datagrams = new Subject();
  const traits = { reliable: false, framing: 'messages' };
  return {
    transport: new BehaviorSubject({ local, remote, traits, datagrams, send: () => undefined }),
    play() {
      for (const { from, data } of recorded) {
        if (from) datagrams.next({ from, data: Buffer.from(data, 'hex') });
      }
    },
  };
}
