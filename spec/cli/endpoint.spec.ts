import { expect } from 'chai';
import { firstValueFrom } from 'rxjs';
import { parseEndpoint } from '../../cli/usage/endpoint.js';
import { UsageError } from '../../cli/usage/failure.js';

describe('a URL of the command', () => {
  for (const [url, host, port] of [
    ['127.0.0.1', '127.0.0.1', 5684],
    ['127.0.0.1:4433', '127.0.0.1', 4433],
    ['UDP://127.0.0.1:80/', '127.0.0.1', 80],
    ['udp://[::1]', '::1', 5684],
  ] as const) {
    it(`reads ${url}`, async () => {
      expect((await firstValueFrom(parseEndpoint(url).connect())).remote).to.deep.equal({ host, port });
    });
  }

  it('needs a host and a real port only for a client', () => {
    for (const url of [':5684', 'localhost:0']) {
      expect(() => parseEndpoint(url).listen()).not.to.throw();
      expect(() => parseEndpoint(url).connect()).to.throw(UsageError, /host, and a port/);
    }
  });
});
