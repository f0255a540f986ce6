import { merge, NEVER, takeUntil, tap, timer } from 'rxjs';
import { reconnecting, sendTo } from 'rxjs-dtls';
import { closeAfter, LINGER, linesOfStdin, paced } from '../io/stdin.js';
import { channelReporter } from '../report/channel.js';
import { Failure } from '../usage/failure.js';
import type { Invocation } from './command.js';
import { dial, interrupted } from './dial.js';

/** What a record holds. A lower limit is a matter of each session, and a line above it is reported as dropped. */
const MAX_MESSAGE = 2 ** 14;

/** `connect --reconnect`. Stdin is read only while a session answers, so lines wait in the system's buffer meanwhile. */
export async function stayConnected(invocation: Invocation): Promise<void> {
  const { endpoint, flags, stop } = invocation;
  // A stop ends the channel, which would take the end of its client for a reason to dial again.
  const channel = reconnecting(await dial({ ...invocation, stop: NEVER }), {
    resend: flags.resend,
    answerWithin: flags['answer-within'],
  });
  const report = channelReporter(endpoint, flags);
  let hasConnected = false as boolean;
  let unsent = 0;

  const events = channel.pipe(
    tap((event) => {
      hasConnected ||= event.type === 'connected';
      if (event.type === 'dropped' && event.reason === 'refused') unsent += event.count;
      report(event);
    }),
  );
  const sent = sendTo(channel, paced(linesOfStdin(MAX_MESSAGE, flags)));
  const stopped = stop.pipe(
    takeUntil(channel.whenClosed),
    tap(() => channel.close()),
  );
  await merge(events, closeAfter(channel, sent, channel.flush(), timer(LINGER)), stopped).forEach(
    () => undefined,
  );
  if (!hasConnected) throw interrupted();
  if (unsent > 0) throw new Failure(`${unsent} of the lines of stdin could not be sent.`);
}
