import { expect } from 'chai';
import { NEVER, startWith, Subject, VirtualAction, VirtualTimeScheduler } from 'rxjs';
import { decodeHeartbeat, encodeHeartbeat, HeartbeatType } from '../../lib/session/heartbeat-message.js';
import { heartbeat, inactivity, retransmit } from '../../operators/index.js';
import { filled, opened } from './support.js';

const HOUR = 3_600_000;

/** Virtual time in which a tab can sleep: the clock moves on, and the timers do not. */
class Tab extends VirtualTimeScheduler {
  slept = 0;
  now = () => this.frame + this.slept;

  constructor() {
    super(VirtualAction, 100_000);
  }

  at(frame, action) {
    this.schedule(action, frame);
  }

  sleepAt(frame, duration = HOUR) {
    this.at(frame, () => (this.slept += duration));
  }

  /** Runs to the end, and gives the frames of the values and of the error. */
  watch(output) {
    const seen = { values: [] };
    output.subscribe({
      next: (value) => seen.values.push([this.frame, value]),
      error: ({ code }) => (seen.error = [this.frame, code]),
    });
    this.flush();
    return seen;
  }
}

describe('a tab that was suspended', () => {
  let scheduler;
  beforeEach(() => (scheduler = new Tab()));

  describe('retransmit', () => {
    const run = () =>
      scheduler.watch(NEVER.pipe(startWith('a'), retransmit({ initial: 1000, limit: 1, scheduler })));

    it('sends once more instead of giving up, and only once', () => {
      scheduler.sleepAt(2000);
      scheduler.sleepAt(4000);
      const { values, error } = run();
      expect(values.map(([frame]) => frame)).to.deep.equal([0, 1000, 3000]);
      expect(error).to.deep.equal([5000, 'timeout']);
    });

    it('gives up as usual if the timer was only a little late', () => {
      scheduler.sleepAt(2000, 1000);
      expect(run().error).to.deep.equal([3000, 'timeout']);
    });
  });

  describe('inactivity', () => {
    it('gives the peer one more timeout', () => {
      scheduler.sleepAt(500);
      scheduler.sleepAt(1500);
      const { error } = scheduler.watch(NEVER.pipe(inactivity({ timeout: 1000, scheduler })));
      expect(error).to.deep.equal([2000, 'peer_inactive']);
    });

    it('does so again once the peer has been heard', () => {
      const source = new Subject();
      scheduler.sleepAt(500);
      scheduler.at(1001, () => source.next(1));
      scheduler.sleepAt(1500);
      const { error } = scheduler.watch(source.pipe(inactivity({ timeout: 1000, scheduler })));
      expect(error).to.deep.equal([3000, 'peer_inactive']);
    });
  });

  describe('heartbeat', () => {
    /** The tab sleeps through the last wait. The peer answers what is sent from `upFrom` on. */
    function run(upFrom) {
      const records = new Subject();
      const retransmission = { initial: 1000, max: 60_000, limit: 1 };
      const options = { idle: 1000, canPing: true, answer: true, retransmission, scheduler };
      const states = [];
      let code;
      scheduler.sleepAt(3000);
      scheduler.at(6500, () => records.complete());
      records.pipe(heartbeat(options)).subscribe({
        next({ type, state, content }) {
          if (type === 'liveness') states.push(state);
          if (type !== 'send' || scheduler.frame < upFrom) return;
          const { payload } = decodeHeartbeat(content.payload);
          const response = encodeHeartbeat({ type: HeartbeatType.response, payload }, filled(16));
          scheduler.at(20, () => records.next(opened('heartbeat', response)));
        },
        error: (error) => (code = error.code),
      });
      scheduler.flush();
      return { last: states.at(-1), code };
    }

    it('finds a live peer alive', () => {
      expect(run(3000)).to.deep.equal({ last: 'alive', code: undefined });
    });

    it('still finds a dead peer dead', () => {
      expect(run(Infinity)).to.deep.equal({ last: 'dead', code: 'peer_dead' });
    });
  });
});
