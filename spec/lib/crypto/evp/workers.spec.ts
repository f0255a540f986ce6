import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { nativeCrypto } from '../../../../lib/crypto/native/index.js';
import { tunedCrypto } from '../../../../lib/platform/node.js';
import { describeTuned } from '../../foreign/support.js';
import { counting } from '../support.js';

const url = (path) => JSON.stringify(new URL(path, import.meta.url));
const SOURCE = `import(${url('../../../support/typescript.js')}).then(() => import(${url('worker.ts')}))`;

describeTuned('the EVP provider in worker threads', function () {
  this.timeout(90_000);
  const workers = [];

  /** Resolves with the worker's first message. */
  async function start(workerData) {
    const worker = new Worker(SOURCE, { eval: true, execArgv: [], workerData });
    workers.push(worker);
    const [message] = await once(worker, 'message');
    return message;
  }

  const terminateAll = () => Promise.all(workers.splice(0).map((worker) => worker.terminate()));

  afterEach(terminateAll);

  function expectContractKept({ passes, failures }) {
    expect(failures).to.be.empty;
    expect(passes).to.be.above(100);
  }

  it('keeps the contract in several at once', async () => {
    (await Promise.all(['contract', 'contract', 'contract'].map(start))).forEach(expectContractKept);
  });

  it('goes on in this thread and in a new one after others were terminated among its calls', async () => {
    const sealWith = (crypto) => {
      const sealed = new Uint8Array(116);
      crypto.aead('aes-128-gcm', counting(16)).seal(counting(12), counting(13), counting(100), sealed, 0);
      return sealed;
    };
    await Promise.all(['busy', 'busy'].map(start));
    expect(sealWith(tunedCrypto())).to.deep.equal(sealWith(nativeCrypto()));
    expect(await terminateAll()).to.deep.equal([1, 1]);
    expect(sealWith(tunedCrypto())).to.deep.equal(sealWith(nativeCrypto()));
    expectContractKept(await start('contract'));
  });
});
