import { expect } from 'chai';
import { EMPTY, throwError } from 'rxjs';
import { DtlsError } from '../../index.js';
import { closing } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract, outputOf } from '../support/marbles.js';
import { bytes, MESSAGE, send } from './support.js';

describe('closing', () => {
  const values = {
    m: MESSAGE,
    c: { type: 'alert', fatal: false, description: 'close_notify' },
    w: { type: 'alert', fatal: false, description: 'no_renegotiation' },
    N: send('alert', bytes(1, 0)),
    L: { type: 'closed', reason: 'local' },
    P: { type: 'closed', reason: 'peer' },
  };
  const check = (picture) => expectMarbles(closing, picture, values);
  const failingWith = (error) =>
    outputOf(
      closing(),
      throwError(() => error),
    );

  it('sends close_notify and closes when its source completes, without waiting (RFC 5246 §7.2.1)', () => {
    check({
      source: '-m-|',
      output: '-m-(NL|)',
      listen: '^--!',
    });
  });

  it('closes at once on an empty source', () => {
    expect(outputOf(closing(), EMPTY)).to.deep.equal([values.N, values.L]);
  });

  it("answers the peer's close_notify, and takes nothing after it (RFC 5246 §7.2.1)", () => {
    check({
      source: '-m-c-m',
      output: '-m-(NP|)',
      listen: '^--!',
    });
  });

  it('goes on after a warning', () => {
    check({ source: '-w-m', output: '---m', listen: '^---!' });
  });

  it('closes on a fatal alert, and sends none back (RFC 5246 §7.2.2)', () => {
    const fatal = { type: 'alert', fatal: true, description: 'bad_record_mac' };
    const [closed, ...rest] = outputOf(closing(), [fatal, MESSAGE]);
    expect(closed).to.include({ type: 'closed', reason: 'error' });
    expect(closed.error).to.include({ code: 'alert_received', alert: 'bad_record_mac' });
    expect(rest).to.be.empty;
  });

  for (const [code, reason, owed] of [
    ['peer_dead', 'dead', [values.N]],
    ['peer_inactive', 'inactive', [values.N]],
    ['session_replaced', 'replaced', []],
    ['transport_failed', 'error', []],
    ['unexpected_message', 'error', [send('alert', bytes(2, 10))]],
  ]) {
    it(`turns ${code} into the reason ${reason}, ${owed.length > 0 ? 'after an' : 'with no'} alert`, () => {
      const error = new DtlsError(code, 'Why.');
      expect(failingWith(error)).to.deep.equal([...owed, { type: 'closed', reason, error }]);
    });
  }

  it('turns any other error into internal_error', () => {
    const cause = new TypeError('Why.');
    const [alert, { error }] = failingWith(cause);
    expect(alert).to.deep.equal(send('alert', bytes(2, 80)));
    expect(error).to.include({ code: 'internal_error', cause });
  });

  keepsOperatorContract(closing, { inputs: [MESSAGE, MESSAGE], emits: 4, ends: false });
});
