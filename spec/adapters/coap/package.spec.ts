import { expect } from 'chai';
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { coapAgent, serveCoap } from '../../../adapters/coap.js';
import { DtlsError } from '../../../index.js';
import { onTeardown, tearDown } from '../../interop/support/teardown.js';
import { ask, dtlsPair } from '../support.js';

const require = createRequire(import.meta.url);

/** A copy of coap apart from the installed one, as a nested dependency would be. */
function anotherCopy() {
  const installed = dirname(require.resolve('coap/package.json'));
  const folder = mkdtempSync(join(tmpdir(), 'coap-'));
  onTeardown(() => rmSync(folder, { recursive: true }));
  cpSync(installed, join(folder, 'coap'), { recursive: true });
  symlinkSync(dirname(installed), join(folder, 'node_modules'), 'junction');
  return require(join(folder, 'coap'));
}

describe('the coap package', () => {
  afterEach(tearDown);

  it('is refused if it has the parameters of a release before 1.4', () => {
    const old = anotherCopy();
    delete old.parameters.maxMessageSize;
    const { client, server } = dtlsPair();
    expect(() => serveCoap(server, old.createServer())).to.throw(DtlsError, /"server".*version 1\.4/);
    expect(() => coapAgent(client, old.Agent)).to.throw(DtlsError, /"Agent".*version 1\.4/);
  });

  it('is the copy that made the server or the agent, with its own formats', async () => {
    const coap = anotherCopy();
    coap.registerFormat('application/x-own', 65000);
    const { client, server } = dtlsPair();
    const echo = ({ headers }, response) => response.setOption('Content-Format', headers.Accept).end();
    serveCoap(server, coap.createServer(echo));
    const response = await ask(coapAgent(client, coap.Agent), { accept: 'application/x-own' });
    expect(response).to.be.instanceOf(coap.IncomingMessage);
    expect(response.headers['Content-Format']).to.equal('application/x-own');
  });
});
