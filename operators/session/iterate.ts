import { Observable } from 'rxjs';
import type { SessionEvent } from '../../lib/session/events.js';
import type { Mailbox } from './mailbox.js';

/** Takes one event from the mailbox for each `next`, and keeps the mailbox paused in between. */
export async function* iterate(mailbox: Mailbox): AsyncGenerator<SessionEvent, void, undefined> {
  const reader = {};
  let deliver: (event: SessionEvent) => void;
  mailbox.pause(reader);
  const subscription = new Observable<SessionEvent>((subscriber) => mailbox.subscribe(subscriber)).subscribe(
    (event) => {
      mailbox.pause(reader);
      deliver(event);
    },
  );
  try {
    for (;;) {
      const event = await new Promise<SessionEvent>((resolve) => {
        deliver = resolve;
        mailbox.resume(reader);
      });
      yield event;
      if (event.type === 'closed') return;
    }
  } finally {
    subscription.unsubscribe();
    mailbox.resume(reader);
  }
}
