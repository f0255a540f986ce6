import { expect } from 'chai';
import { SESSIONS } from './consumer/echo.cjs';
import { attempt } from './support.js';

/** Runs `consumer/program.mjs` by this command, and checks what holds everywhere. Gives the state of the tuned path. */
export function expectProgramWorks(cwd: string, command: string, ...args: string[]) {
  const { status, stdout, stderr } = attempt(cwd, command, ...args);
  expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
  const { tuning, ...seen } = JSON.parse(stdout);
  expect(seen).to.deep.equal({
    sessions: SESSIONS,
    badKey: 'invalid_credential',
    lastWords: ['message', 'peer'],
    hasCertificateCode: { afterPsk: false, atEnd: true },
    isOneCopy: true,
  });
  return tuning;
}
