import { expect } from 'chai';
import { X509Certificate } from 'node:crypto';
import { map, NEVER } from 'rxjs';
import {
  dtlsClient,
  dtlsServer,
  fleet,
  parsePskList,
  reconnecting,
  request,
  selfSigned,
} from '../../index.js';
import { watchPskFile } from '../../stores/file.js';
import { Site } from '../operators/channel/support.js';
import { observe } from '../support/marbles.js';
import { own } from '../support/keys.js';
import { issue } from '../support/pki.js';
import { PSK, World } from '../support/world.js';

describe("a newcomer's slip gets an error that leads to its cure", () => {
  describe('in a link of their own', () => {
    function dial(change) {
      const world = new World();
      world.server();
      const faults = [];
      const diagnostics = ({ type, error }) => type === 'link_fault' && faults.push(error.code);
      const client = dtlsClient({ psk: PSK, scheduler: world.clock, diagnostics });
      const seen = observe(world.link.client.pipe(map(change), client));
      world.advance(64_000);
      return { error: seen.error, faults };
    }

    for (const [name, spoil] of Object.entries({
      'bare bytes': ({ data }) => data,
      'no sender': ({ data }) => ({ data }),
      'an ArrayBuffer': ({ data, from }) => ({ data: new Uint8Array(data).buffer, from }),
    })) {
      it(`with datagrams that have ${name}`, () => {
        const { error, faults } = dial((link) => ({ ...link, datagrams: link.datagrams.pipe(map(spoil)) }));
        expect(error.message).to.include('A datagram must be { data: Uint8Array, from: Address }.');
        expect(new Set(faults)).to.deep.equal(new Set(['invalid_link']));
      });
    }

    it('without traits', () => {
      expect(dial((link) => ({ ...link, traits: undefined })).error).to.include({ code: 'invalid_link' });
    });
  });

  describe('with a channel or a fleet', () => {
    it('a fleet of a bare transport', () => {
      const { error } = observe(fleet(new World().link.server));
      expect(error.message).to.include('a transport piped into a server');
    });

    it('a channel of a bare transport', () => {
      const world = new World();
      const { values } = observe(reconnecting(world.link.client, { scheduler: world.clock }));
      world.advance(100);
      expect(values.map(({ type }) => type)).to.deep.equal(['failed']);
      expect(values[0].error.message).to.include('a transport piped into a client');
    });

    it('a request to a whole fleet', () => {
      expect(() => request(fleet(NEVER), 'q')).to.throw('fleet.get(name)');
    });

    it('a request to a misspelt name', () => {
      const { clock, link } = new World();
      const devices = fleet(link.server.pipe(dtlsServer({ psk: PSK, scheduler: clock })), {
        scheduler: clock,
      });
      const seen = observe(request(devices.get('sensr'), 'q', { scheduler: clock }));
      clock.advance(5000);
      expect(seen.error.message).to.include('No device named "sensr" is connected.');
    });

    for (const protocol of ['1.2', '1.3']) {
      it(`a certificate that the gateway refuses in ${protocol}`, async () => {
        const [gateway, known, stranger] = [await issue(), await issue(), await issue()];
        const site = new Site({ protocol });
        site.start({ psk: undefined, ...own(gateway), pin: known.pin });
        const device = site.device(
          { backoff: { jitter: false } },
          { psk: undefined, ...own(stranger), pin: gateway.pin },
        );
        site.advance(4000);
        const failures = device.of('failed').map(({ error, retryIn }) => [error.alert, retryIn]);
        expect(failures).to.deep.equal([1000, 2000, 4000].map((wait) => ['bad_certificate', wait]));
      });
    }

    it('but an alert that ends a working session is no failure to connect', () => {
      const site = new Site();
      site.start();
      const device = site.device();
      site.gateway.session.send('welcome');
      site.advance(100);
      site.gateway.session.abort();
      site.advance(100);
      expect(device.of('disconnected').map(({ error }) => error.code)).to.deep.equal(['alert_received']);
      expect(device.of('failed')).to.be.empty;
    });
  });

  describe('with keys', () => {
    for (const path of ['devices.csv', '/etc/gateway/keys.psk', 'C:\\keys\\devices.txt']) {
      it(`the path ${path} in place of a list`, () => {
        expect(() => parsePskList(path)).to.throw('looks like a file path');
      });
    }

    const KEY = '00112233445566778899aabbccddeeff';
    for (const list of [`a:${KEY}`, `a,${KEY}`, `identity;key\r\na;${KEY}\r\n`]) {
      it(`the list ${JSON.stringify(list)} in place of its path, which is not quoted`, () => {
        expect(() => watchPskFile(list))
          .to.throw('looks like a list of keys')
          .with.property('message')
          .that.does.not.include(KEY);
      });
    }

    it('and selfSigned has the fingerprint, which a spread leaves out', async () => {
      const made = await selfSigned();
      expect(made.fingerprint).to.equal(`sha-256 ${new X509Certificate(made.cert).fingerprint256}`);
      expect({ ...made }).to.have.all.keys('cert', 'key');
    });
  });
});
