// The message box.
import { fromEvent, type Observable, switchMap, takeUntil, tap } from 'rxjs';
import { ofType, type Update } from './connection.js';
import { appendBounded, byId, html } from './dom.js';

const MAX_MESSAGES = 50;

function show(direction: 'out' | 'in', text: string): void {
  const speaker = html('span', 'unseen', direction === 'out' ? 'You: ' : 'Device: ');
  appendBounded(
    byId('messages'),
    html('div', `message ${direction}`, speaker, html('p', '', text)),
    MAX_MESSAGES,
  );
}

export function showChat(updates: Observable<Update>): void {
  const input = byId<HTMLInputElement>('text');
  const button = byId<HTMLButtonElement>('send');
  const submits = fromEvent(byId('compose'), 'submit').pipe(tap((event) => event.preventDefault()));

  updates.pipe(ofType('message')).subscribe(({ data }) => show('in', new TextDecoder().decode(data)));

  updates
    .pipe(
      ofType('connected'),
      switchMap(({ session }) =>
        submits.pipe(
          takeUntil(session.whenClosed),
          tap({
            // A form whose button is disabled cannot be submitted, so a draft outlasts an outage.
            subscribe: () => (button.disabled = false),
            finalize: () => (button.disabled = true),
            next() {
              session.send(input.value);
              show('out', input.value);
              input.value = '';
            },
          }),
        ),
      ),
    )
    .subscribe();
}
