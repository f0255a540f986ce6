import { expect } from 'chai';
import { own } from '../support/keys.js';
import { authority, issue } from '../support/pki.js';
import { inEachVersion } from '../support/versions.js';

inEachVersion("a peer's name", ({ World }) => {
  let ca, leaf;
  before(async () => {
    ca = await authority();
    leaf = await issue(ca);
  });

  function nameAtServer(checks, credential) {
    const { server } = new World().connect({ ...own(leaf), ...checks }, { ca: ca.cert, ...credential });
    return server.session.peer.name;
  }

  it('is the common name that an authority has vouched for', async () => {
    const device = await issue(ca, { subject: 'O=Acme, CN=pump-3', names: ['other.example'] });
    expect(nameAtServer({ ca: ca.cert }, own(device))).to.equal('pump-3');
  });

  it('is the first DNS name without a common name, and the pin without either', async () => {
    const named = await issue(ca, { subject: 'O=Acme', names: ['pump.example', 'other.example'] });
    const nameless = await issue(ca, { subject: 'O=Acme', names: ['192.0.2.7'] });
    expect(nameAtServer({ ca: ca.cert }, own(named))).to.equal('pump.example');
    expect(nameAtServer({ ca: ca.cert }, own(nameless))).to.equal(nameless.pin);
  });

  it('is the pin of a peer that has chosen its own name', async () => {
    const impostor = await issue(undefined, { name: 'pump-3' });
    for (const checks of [{ pin: impostor.pin }, { verify: () => true }]) {
      expect(nameAtServer(checks, own(impostor))).to.equal(impostor.pin);
    }
  });

  it('is empty for an anonymous client', () => {
    expect(nameAtServer({}, {})).to.equal('');
  });
});
