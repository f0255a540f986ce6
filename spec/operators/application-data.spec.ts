import { applicationData } from '../../operators/index.js';
import { expectMarbles, keepsOperatorContract } from '../support/marbles.js';
import { bytes, DATA, MESSAGE, opened } from './support.js';

describe('applicationData', () => {
  const values = {
    d: DATA,
    e: opened('applicationData', bytes()),
    h: opened('heartbeat', bytes(1)),
    p: { ...DATA, epoch: 0 },
    D: MESSAGE,
    E: { type: 'message', data: bytes() },
  };

  it('emits a message for each record of application data, an empty one too', () => {
    expectMarbles(applicationData, { source: '-d-h-e-|', output: '-D---E-|', listen: '^------!' }, values);
  });

  it('never emits what came unprotected', () => {
    expectMarbles(applicationData, { source: '-p-|', output: '---|', listen: '^--!' }, values);
  });

  keepsOperatorContract(applicationData, { inputs: [DATA, DATA], emits: 2 });
});
