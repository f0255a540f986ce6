// The device: an ordinary DTLS server, which knows nothing of pages or tunnels.
import { map, merge, type OperatorFunction, pipe, timer } from 'rxjs';
import { dtlsServer, type Link, messages, perSession, sendTo, type ServerOptions } from 'rxjs-dtls';

/** Heartbeats are sent only on a quiet session, so a chatty device would hide them. */
const READING_INTERVAL = 15_000;
/** Keeps an answer within one datagram, however long the message. */
const QUOTED_BYTES = 600;

const reading = () => `Air temperature ${(21 + Math.sin(Date.now() / 60_000)).toFixed(1)} °C`;
const answer = (data: Uint8Array) => `Noted: ${new TextDecoder().decode(data.subarray(0, QUOTED_BYTES))}`;

export const device = (options: ServerOptions): OperatorFunction<Link, unknown> =>
  pipe(
    dtlsServer(options),
    perSession((session) => {
      const readings = timer(0, READING_INTERVAL).pipe(map(reading));
      const answers = session.pipe(messages(), map(answer));
      return merge(readings, answers).pipe(sendTo(session));
    }, console.error),
  );
