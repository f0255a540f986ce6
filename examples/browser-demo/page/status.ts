// The connection's state, in a word and a sentence.
import { distinctUntilChanged, type Observable, scan } from 'rxjs';
import { RETRANSMISSION, type Update } from './connection.js';
import { byId } from './dom.js';

export type State = 'connecting' | 'alive' | 'silent' | 'dead' | 'reconnecting';

export interface Status {
  readonly state: State;
  readonly detail: string;
}

const CONNECTING: Status = { state: 'connecting', detail: 'Shaking hands with the device.' };
const ALIVE: Status = {
  state: 'alive',
  detail: 'The device answers. Try cutting the path, then mending it.',
};

function advance(status: Status, update: Update): Status {
  switch (update.type) {
    case 'dialling':
      return status === CONNECTING ? status : { ...CONNECTING, state: 'reconnecting' };
    case 'connected':
      return ALIVE;
    case 'liveness':
      if (update.state === 'dead') return status;
      if (update.state === 'alive') return ALIVE;
      return {
        state: 'silent',
        detail: `No answer. Asking again, ${update.attempt} of ${RETRANSMISSION.limit}.`,
      };
    case 'closed':
      return { state: 'dead', detail: update.error?.message ?? 'The device closed the session.' };
    case 'failed':
      return { state: 'dead', detail: update.error.message };
    default:
      return status;
  }
}

export const statuses = (updates: Observable<Update>): Observable<Status> =>
  updates.pipe(scan(advance, CONNECTING), distinctUntilChanged());

export function showStatus(updates: Observable<Update>): void {
  statuses(updates).subscribe(({ state, detail }) => {
    document.body.dataset.state = state;
    byId('state').textContent = state;
    byId('state-detail').textContent = detail;
  });
}
