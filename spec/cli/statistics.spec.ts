import { expect } from 'chai';
import { PingStatistics } from '../../cli/commands/statistics.js';

describe('PingStatistics', () => {
  it('sums up as ping(8) does', () => {
    const statistics = new PingStatistics();
    statistics.sent = 3;
    statistics.record({ type: 'liveness', state: 'alive', rtt: 1 });
    statistics.record({ type: 'liveness', state: 'alive', rtt: 4 });
    statistics.record({ type: 'liveness', state: 'silent', attempt: 1 });
    statistics.record({ type: 'liveness', state: 'dead' });
    expect(statistics.format()).to.equal(
      '3 sent, 2 answered, 33.3% loss, 1 retransmitted\nrtt min/avg/max/mdev = 1.000/2.500/4.000/1.500 ms\n',
    );
  });
});
