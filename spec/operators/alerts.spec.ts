import { alerts } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { bytes, DATA, opened } from './support.js';

describe('alerts', () => {
  const alert = (...payload) => opened('alert', bytes(...payload));
  const values = {
    c: alert(1, 0),
    f: alert(2, 40),
    u: alert(2, 255),
    x: alert(2),
    y: alert(2, 40, 0),
    z: alert(3, 40),
    d: DATA,
    C: { type: 'alert', fatal: false, description: 'close_notify' },
    F: { type: 'alert', fatal: true, description: 'handshake_failure' },
    U: { type: 'alert', fatal: true, description: 'alert_255' },
    m: 'malformed',
  };
  const check = (picture) => expectMarbles(({ report }) => alerts({ onDrop: report }), picture, values);

  it('emits each alert by name, or by number if it has none, and ignores other content', () => {
    check({
      source: '-c-d-f-u-|',
      output: '-C---F-U-|',
      listen: '^--------!',
    });
  });

  it('drops an alert that is short, long or of an unknown level', () => {
    check({
      source: '-x-y-z-|',
      output: '-------|',
      report: '-m-m-m--',
      listen: '^------!',
    });
  });

  keepsOperatorContract(alerts, {
    inputs: [values.c, values.f],
    emits: 2,
    callbacks: { onDrop: [values.x] },
  });
});
