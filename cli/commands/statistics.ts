import type { LivenessEvent } from 'rxjs-dtls';

export interface PingSummary {
  readonly sent: number;
  readonly answered: number;
  readonly retransmitted: number;
  /** In milliseconds. `mdev` is the standard deviation, under the name that ping(8) gives it. */
  readonly rtt: { min: number; avg: number; max: number; mdev: number } | undefined;
}

/** Running totals, since a ping may run for ever. */
export class PingStatistics {
  sent = 0;
  answered = 0;
  #retransmitted = 0;
  #min = Infinity;
  #max = 0;
  #sum = 0;
  #sumOfSquares = 0;

  record(event: LivenessEvent): void {
    if (event.state === 'silent') this.#retransmitted++;
    if (event.state !== 'alive') return;
    this.answered++;
    this.#min = Math.min(this.#min, event.rtt);
    this.#max = Math.max(this.#max, event.rtt);
    this.#sum += event.rtt;
    this.#sumOfSquares += event.rtt ** 2;
  }

  summary(): PingSummary {
    const { sent, answered } = this;
    const avg = this.#sum / answered;
    const mdev = Math.sqrt(Math.max(0, this.#sumOfSquares / answered - avg ** 2));
    const rtt = answered > 0 ? { min: this.#min, avg, max: this.#max, mdev } : undefined;
    return { sent, answered, retransmitted: this.#retransmitted, rtt };
  }

  format(): string {
    const { sent, answered, retransmitted, rtt } = this.summary();
    const loss = sent === 0 ? 0 : Math.round((1000 * (sent - answered)) / sent) / 10;
    const counts = `${sent} sent, ${answered} answered, ${loss}% loss, ${retransmitted} retransmitted\n`;
    if (rtt === undefined) return counts;
    const times = [rtt.min, rtt.avg, rtt.max, rtt.mdev].map((time) => time.toFixed(3));
    return `${counts}rtt min/avg/max/mdev = ${times.join('/')} ms\n`;
  }
}
