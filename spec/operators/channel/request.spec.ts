import { expect } from 'chai';
import { catchError, map, merge, Subject, throwError } from 'rxjs';
import { dtlsClient, DtlsError, messages, request, sendTo } from '../../../index.js';
import { observe } from '../../support/marbles.js';
import { PSK, text, World } from '../../support/world.js';
import { marbles, Site } from './support.js';

const message = (content) => ({ type: 'message', data: Buffer.from(content) });
const EVENTS = { a: message('a'), b: message('b'), l: { type: 'liveness' }, x: { type: 'closed' } };
const is = (expected) => (data) => text(data) === expected;
const echo = (session) => session.pipe(messages(), sendTo(session)).subscribe();

/** `events` is what the target emits, `sent` when it is asked, and `output` the answer or the code of the error. */
function expectRequest(options, { events, writable, sent, output, listen, unsubscribe, error = 'timeout' }) {
  marbles(({ hot, expectObservable, expectSubscriptions }) => {
    const questions = new Subject();
    const target = Object.assign(hot(events, EVENTS), {
      send: (data) => questions.next(data),
      writable: writable && hot(writable),
    });
    const answer = request(target, 'q', options).pipe(
      map(text),
      catchError(({ code }) => throwError(() => code)),
    );
    expectObservable(questions).toBe(sent);
    expectObservable(answer, unsubscribe).toBe(output, undefined, error);
    expectSubscriptions(target.subscriptions).toBe(listen);
  });
}

describe('request', () => {
  it('emits the first message, and completes', () => {
    expectRequest({}, { events: '-l-a-b', sent: 'q', output: '---(a|)', listen: '^--!' });
  });

  it('passes over messages that do not match', () => {
    expectRequest({ match: is('b') }, { events: '-a-b-b', sent: 'q', output: '---(b|)', listen: '^--!' });
  });

  it('asks once and waits 5 s, by default', () => {
    expectRequest({}, { events: '', sent: 'q', output: '5s #', listen: '^ 4999ms !' });
  });

  it('asks again after each timeout, and errors after the last', () => {
    expectRequest(
      { timeout: 3, retries: 2 },
      { events: '', sent: 'q--q--q', output: '9ms #', listen: '^ 8ms !' },
    );
  });

  it('stops asking once it has an answer', () => {
    const picture = { events: '----a', sent: 'q--q', output: '----(a|)', listen: '^---!' };
    expectRequest({ timeout: 3, retries: Infinity }, picture);
  });

  it('stops asking when it is unsubscribed', () => {
    const picture = { events: '', sent: 'q--q', output: '', listen: '^---!', unsubscribe: '^---!' };
    expectRequest({ timeout: 3, retries: 5 }, picture);
  });

  it('waits without end if told to', () => {
    expectRequest(
      { timeout: Infinity },
      { events: '99m a', sent: 'q', output: '99m (a|)', listen: '^ 5939999ms !' },
    );
  });

  it('errors when its target ends', () => {
    expectRequest({}, { events: '--(x|)', sent: 'q', output: '--#', listen: '^-!', error: 'session_closed' });
  });

  it('goes on while its target does, as a device does from one session to the next', () => {
    expectRequest({}, { events: '-x-a', sent: 'q', output: '---(a|)', listen: '^--!' });
  });

  it('sends one question when the target is writable, and takes no earlier message for the answer', () => {
    const picture = { events: '-a------b', writable: '-------w', sent: '-------q', output: '8ms (b|)' };
    expectRequest({ timeout: 3, retries: 2 }, { ...picture, listen: '^ 7ms !' });
  });

  it('refuses wrong arguments when it is made', () => {
    const target = Object.assign(new Subject(), { send: () => expect.fail() });
    const wrong = { match: 'a', timeout: 0, retries: 1.5, scheduler: {}, tries: 1 };
    for (const [name, value] of Object.entries(wrong)) {
      expect(() => request(target, 'q', { [name]: value })).to.throw(DtlsError, `Option "${name}"`);
    }
    expect(() => request(new Subject(), 'q')).to.throw(DtlsError, 'Option "target"');
    expect(() => request(undefined, 'q')).to.throw(DtlsError, 'Option "target"');
    expect(() => request(target, {})).to.throw(DtlsError, 'must be a Uint8Array or a string');
  });

  describe('on a session', () => {
    it('gives each of several requests its answer, and leaves every message to the other subscribers', () => {
      const world = new World();
      const { client } = world.connect();
      const ask = (data) =>
        observe(request(client.session, data, { match: is(data), scheduler: world.clock }));
      const answers = [ask('a'), ask('b')];
      world.advance(100);
      expect(answers.map(({ values }) => values.map(text))).to.deep.equal([['a'], ['b']]);
      expect(client.received).to.deep.equal(['a', 'b']);
    });

    it('leaves waiting messages to one who subscribes with it, on a link that answers at once', () => {
      const world = new World({ delay: 0 });
      world.server();
      let session;
      world.link.client
        .pipe(dtlsClient({ psk: PSK, scheduler: world.clock }))
        .subscribe((one) => (session = one));
      session.send('waiting');
      const answer = request(session, 'q', { scheduler: world.clock }).pipe(
        map((data) => `answer ${text(data)}`),
      );
      const { values } = observe(merge(answer, session.pipe(messages('utf8'))));
      world.advance(1);
      expect(values).to.deep.equal(['waiting', 'answer q', 'q']);
    });

    it('gets over a lost question', () => {
      const world = new World();
      const { client } = world.connect();
      world.link.configure({ loss: 1 });
      const { values } = observe(request(client.session, 'q', { retries: 1, scheduler: world.clock }));
      world.link.configure({ loss: 0 });
      world.advance(5020);
      expect(values.map(text)).to.deep.equal(['q']);
    });

    it('errors with what send or match throws, and with why the session has closed', () => {
      const world = new World();
      const { client, server } = world.connect();
      const ask = (data, match = undefined) =>
        observe(request(client.session, data, { match, scheduler: world.clock }));
      const [large, unparsed, cut] = [
        ask(new Uint8Array(20_000)),
        ask('q', (data) => JSON.parse(text(data))),
        ask('q', is('never')),
      ];
      world.advance(100);
      server.session.abort();
      world.advance(100);
      expect(large.error.code).to.equal('message_too_large');
      expect(unparsed.error).to.be.instanceOf(SyntaxError);
      expect([cut.error.code, cut.error.cause.code]).to.deep.equal(['session_closed', 'alert_received']);
      expect(ask('q').error.code).to.equal('session_closed');
    });
  });

  describe('on a channel', () => {
    it('is answered by the next session, if the gateway is killed', () => {
      const site = new Site();
      site.start();
      const { channel } = site.device();
      site.kill();
      site.start({}, echo);
      const { values } = observe(request(channel, 'q', { retries: 2, scheduler: site.clock }));
      site.advance(10_100);
      expect(values.map(text)).to.deep.equal(['q']);
    });

    it('names a wrong key when it times out, and leaves no question in the queue', () => {
      const site = new Site();
      site.start({ psk: { ...PSK, key: new Uint8Array(16).fill(9) } });
      const device = site.device();
      const seen = observe(request(device.channel, 'q', { scheduler: site.clock }));
      site.advance(5000);
      expect(seen.error.message).to.match(
        /^The question could not be sent within 5000 ms\. .*bad_record_mac/,
      );
      site.kill();
      site.start();
      site.advance(100_000);
      expect(device.statuses.at(-1)).to.equal('alive');
      expect(site.heard).to.be.empty;
    });
  });
});
