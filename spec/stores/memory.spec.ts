import { expect } from 'chai';
import { memorySessionStore } from '../../stores/memory.js';
import { bytes, kept } from './support.js';

describe('memorySessionStore', () => {
  it('counts reading as use', () => {
    const store = memorySessionStore({ maxEntries: 2 });
    for (const key of 'ab') store.set(key, bytes(1), 1000);
    store.get('a');
    store.set('c', bytes(1), 1000);
    expect(kept(store, 'abc')).to.equal('ac');
  });

  it('forgets as many entries as it takes to keep keys and values within maxBytes', () => {
    const store = memorySessionStore({ maxBytes: 30 });
    for (const key of 'abc') store.set(key, new Uint8Array(9), 1000);
    expect(kept(store, 'abc')).to.equal('abc');
    store.set('d', new Uint8Array(10), 1000);
    expect(kept(store, 'abcd')).to.equal('cd');
  });

  it('regains the room of what is replaced or deleted', () => {
    const store = memorySessionStore({ maxBytes: 30 });
    for (const key of 'abbbc') store.set(key, new Uint8Array(9), 1000);
    store.delete('c');
    store.set('d', new Uint8Array(9), 1000);
    expect(kept(store, 'abcd')).to.equal('abd');
  });

  it('holds 10,000 entries by default', () => {
    const store = memorySessionStore();
    for (let index = 0; index <= 10_000; index++) store.set(String(index), bytes(1), 1000);
    expect(kept(store, '01')).to.equal('1');
  });
});
