import { merge, NEVER, takeUntil, tap, timer } from 'rxjs';
import { reconnecting, sendTo } from 'rxjs-dtls';
import { closeAfter, LINGER, linesOfStdin, paced } from '../io/stdin.js';
import { channelReporter } from '../report/channel.js';
import { Failure } from '../usage/failure.js';
import type { Invocation } from './command.js';
import { dial, interrupted } from './dial.js';

/** The most that a record holds. A session may have a lower limit, and then reports a longer line as dropped. */
const MAX_MESSAGE = 2 ** 14;

/** `connect --reconnect`. Stdin is read only while a session answers, so lines wait in the system's buffer meanwhile. */
export async function stayConnected(invocation: Invocation): Promise<void> {
  const { endpoint, flags, stop } = invocation;
  // The client must not see `stop`: if it completed, the channel would dial again. `stop` closes the channel instead.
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
