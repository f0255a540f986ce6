import { expect } from 'chai';
import { read } from './pages.js';
import { snippetWith } from './snippets.js';

const PAGE = 'docs/reference/operators.md';

const stagesOf = (code) => code.match(/\b(perPeer\.\w+|decodeRecords|verifyCookies)(?=\()/g);
const spansOf = (cell) => cell.match(/[\w.]+(?=`)/g);

describe(`the pipelines of ${PAGE}`, () => {
  const printed = stagesOf(snippetWith(PAGE, 'composeDtlsServer('));

  it('have the stages of dtlsServer, in its order', () => {
    expect(printed).to.deep.equal(stagesOf(read('operators/dtls-server.ts')));
  });

  for (const [name, file] of Object.entries({
    composeDtlsClient: 'dtls-client',
    composeTlsClient: 'tls-client',
    composeTlsServer: 'tls-server',
  })) {
    it(`differ for ${name} as the table says`, () => {
      const [, first, lacking] = new RegExp(`^\\| \`${name}\` +\\|(.*)\\|(.*)\\|$`, 'm').exec(read(PAGE));
      const rest = printed
        .slice(printed.indexOf('perPeer.inboundStage'))
        .filter((stage) => !spansOf(lacking).includes(stage.replace('perPeer.', '')));
      expect([...spansOf(first), ...rest]).to.deep.equal(stagesOf(read(`operators/${file}.ts`)));
    });
  }
});
