import { expect } from 'chai';
import { EventLoop } from '../../../operators/endpoint/event-loop.js';

describe('EventLoop', () => {
  let loop, log;
  beforeEach(() => ([loop, log] = [new EventLoop(({ work }) => work()), []]));
  const note =
    (name, work = undefined) =>
    () => {
      work?.();
      log.push(name);
    };

  it('does each follow-up after the work that asked for it, and its own follow-ups before the next', () => {
    loop.run(
      note('a', () =>
        [note('b', () => loop.later(note('c'))), note('d')].forEach((work) => loop.later(work)),
      ),
    );
    expect(log.join('')).to.equal('abcd');
  });

  it('finishes a nested run, follow-ups and all, before it returns', () => {
    const nested = () => loop.run(note('a', () => loop.later(note('b'))));
    loop.run(note('c', () => [loop.later(note('d')), nested()]));
    expect(log.join('')).to.equal('abcd');
  });

  it('keeps what arrives until all else is done, also through a nested run', () => {
    loop.run(
      note('b', () => [
        loop.arrive(note('d')),
        loop.run(note('a', () => loop.arrive(note('e')))),
        loop.later(note('c')),
      ]),
    );
    expect(log.join('')).to.equal('abcde');
  });

  it('lets nothing interrupt a pass, and then takes its commands ahead of its follow-ups', () => {
    const inputs = (name) => ({ work: note(name) });
    loop.run({
      work: note('a', () => [loop.later(inputs('d')), loop.run(inputs('b')), loop.run(note('c'))]),
    });
    expect(log.join('')).to.equal('abcd');
  });

  it('does not recurse for a long chain', () => {
    let count = 0;
    const again = () => ++count < 100_000 && (count % 2 ? loop.later(again) : loop.arrive(again));
    loop.run(again);
    expect(count).to.equal(100_000);
  });
});
