import { expect } from 'chai';
import { lastValueFrom, mergeMap, throwError } from 'rxjs';
import { guardStore } from '../../../operators/endpoint/store-guard.js';
import { expectMarbles } from '../../support/marbles.js';
import { Clock } from '../../support/world.js';
import { bytes } from '../support.js';

describe('guardStore', () => {
  const values = { k: 'key', v: bytes(1), n: bytes(3), u: undefined, f: 'store_failed' };

  /** Each key of the source is looked up in a store that answers as `answer` shows. */
  function check(answer, picture) {
    const stage = ({ scheduler, cold, report }) => {
      const runtime = { scheduler, storeFault: ({ code }) => report(code) };
      const store = guardStore(runtime, { get: () => cold(answer, values) });
      return mergeMap((key) => store.get(key));
    };
    expectMarbles(stage, { source: 'k|', listen: '^!', ...picture }, values);
  }

  it('passes on an answer that comes within 500 ms', () => {
    check('499ms v', { output: '499ms (v|)' });
  });

  it('gives up after 500 ms, as if nothing were stored, and reports that', () => {
    check('501ms v', { output: '500ms (u|)', report: '500ms f' });
  });

  it('gives each lookup its own 500 ms', () => {
    check('', { source: 'k-k|', output: '500ms u-(u|)', report: '500ms f-f', listen: '^--!' });
  });

  it('takes a failure for a miss, and reports it', () => {
    check('--#', { output: '--(u|)', report: '--f' });
  });

  it('reports a value in the format of a later release', () => {
    check('--n', { output: '--(n|)', report: '--f' });
  });

  it('takes an empty answer for a miss, which is no fault', () => {
    check('--|', { output: '--(u|)' });
  });

  it('reports nothing once the handshake has stopped waiting', () => {
    check('', { source: 'k', output: '', listen: '^ 100ms !' });
  });

  describe('over any store', () => {
    const failure = new Error('failure');
    let faults;
    beforeEach(() => (faults = []));
    const guard = (method) =>
      guardStore(
        { scheduler: new Clock(), storeFault: ({ code, cause }) => faults.push([code, cause]) },
        { get: method, set: method, delete: method },
      );
    const THREE_FAULTS = Array(3).fill(['store_failed', failure]);

    it('hands on the arguments, and gives a synchronous answer at once', () => {
      const calls = [];
      const store = guard((...given) => calls.push(given) && values.v);
      expect(store.get('a')).to.equal(values.v);
      store.set('b', values.v, 1000);
      store.delete('c');
      expect(calls).to.deep.equal([['a'], ['b', values.v, 1000], ['c']]);
    });

    it('reports what a method throws', () => {
      const store = guard(() => {
        throw failure;
      });
      store.set('key', values.v, 1000);
      store.delete('key');
      expect(store.get('key')).to.be.undefined;
      expect(faults).to.deep.equal(THREE_FAULTS);
    });

    for (const [kind, fail] of [
      ['a promise', () => Promise.reject(failure)],
      ['an Observable', () => throwError(() => failure)],
    ]) {
      it(`reports the failure of ${kind}, and leaves a write nothing to wait for`, async () => {
        const store = guard(fail);
        expect([store.set('key', values.v, 1000), store.delete('key')]).to.deep.equal([undefined, undefined]);
        expect(await lastValueFrom(store.get('key'))).to.be.undefined;
        expect(faults).to.deep.equal(THREE_FAULTS);
      });
    }
  });
});
