import assert from 'node:assert/strict';
import { parsePresented } from '../../lib/identity/presented.js';
import { defaultCrypto as crypto, loadCertificateToolkit } from '../../lib/platform/node.js';
import { authority, issue } from '../../spec/support/pki.js';

const toolkit = loadCertificateToolkit();

/** Reads and validates a chain as a handshake does. Gives `valid`, or the code of the error. */
function judge(ders, anchors) {
  try {
    const { chain } = parsePresented(toolkit, 'x509', ders);
    const task = toolkit.validatePath({ chain, anchors, purpose: 'server', now: 0, crypto });
    for (let step = task.next(); !step.done;) step = task.next(step.value.value);
    return 'valid';
  } catch (error) {
    return error.code;
  }
}

/** A leaf and its issuers, the topmost first, which is the worst order. In a loop, the lowest issues the topmost. */
const chain =
  ({ name, loops, verdict }) =>
  async (count) => {
    const line = [await authority({ name: 'Root' })];
    while (line.length < count) line.push(await authority({ name: name(line.length), issuer: line.at(-1) }));
    if (loops) line[1] = await authority({ name: name(1), keys: line[1].keys, issuer: line.at(-1) });
    const ders = [await issue(line.at(-1)), ...line.slice(1)].map(({ der }) => der);
    const anchors = toolkit.readAnchors(line[0].cert);
    return () => () => assert.equal(judge(ders, anchors), verdict);
  };

const UNTRUSTED = 'certificate_untrusted';

export const chains = [
  ['A long chain', chain({ name: (index) => `CA ${index}`, verdict: 'valid' })],
  ['A looping chain', chain({ name: (index) => `CA ${index}`, loops: true, verdict: UNTRUSTED })],
  ['A looping chain of one name', chain({ name: () => 'CA', loops: true, verdict: UNTRUSTED })],
].map(([name, build]) => ({ name, size: 3, unit: 'certificates', build }));
