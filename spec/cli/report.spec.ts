import { expect } from 'chai';
import { filter, firstValueFrom } from 'rxjs';
import sinon from 'sinon';
import { createReporter } from '../../cli/report/create.js';
import { dial, psk, serve, useCommand } from './support.js';

function written(stream, action) {
  const write = sinon.stub(stream, 'write');
  try {
    action();
  } finally {
    write.restore();
  }
  return write.args.map(([text]) => text).join('');
}

// The command renegotiates only when a key is worn out, which takes too long to wait for.
for (const [protocol, news] of [
  ['1.2', 'renegotiated'],
  ['1.3', 'keys updated'],
]) {
  describe(`the report of new keys in ${protocol}`, () => {
    useCommand();

    let peer, report;
    before(async () => {
      peer = (await serve({ psk, renegotiation: true, connectionId: true })).url;
      const session = await dial(Number(peer.split(':')[1]), { psk, protocol, connectionId: true });
      const [event] = await Promise.all([
        firstValueFrom(session.pipe(filter(({ type }) => type === 'renegotiated'))),
        firstValueFrom(session.renegotiate()),
      ]);
      report = (flags) => createReporter(flags, 'client').event(session, event);
    });

    it('gives the new terms in words', () => {
      expect(written(process.stderr, () => report({}))).to.match(
        new RegExp(`^\\S+ ${news}: DTLS ${protocol}, TLS_\\w+, PSK "sensor", Connection ID [\\da-f]{16}\n$`),
      );
    });

    it('gives them as JSON, with bytes in hex', () => {
      const line = JSON.parse(written(process.stdout, () => report({ json: true })));
      const identity = { type: 'psk', text: 'sensor', hex: '73656e736f72', verifiedBy: ['psk'] };
      expect(line).to.deep.include({ type: 'renegotiated', peer, protocol: `DTLS ${protocol}`, identity });
      expect(line.negotiated.connectionId.theirs).to.match(/^[\da-f]{16}$/);
    });
  });
}
