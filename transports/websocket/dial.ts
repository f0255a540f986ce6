import { Observable, type SchedulerLike, Subject } from 'rxjs';
import { withoutBrackets } from '../../lib/base/address.js';
import { checkInteger, checkPeriod, invalidOption } from '../../lib/base/check.js';
import { DtlsError, messageOf, quote } from '../../lib/base/errors.js';
import type { Datagram, Link } from '../common/link.js';
import { readScheduler } from '../common/scheduler.js';
import { LOSSY } from '../common/traits.js';

export interface DialOptions {
  /**
   * The `ws://` or `wss://` URL of the tunnel or listener. Errors leave out its path and query, which may hold a
   * token. Its host is the session's peer address and the default `servername`, so set `servername` if the
   * certificate of the DTLS server has another name.
   */
  readonly url: string | URL;
  /** How many milliseconds the WebSocket may take to open. It may be `Infinity`. Default: 15 s. */
  readonly connectTimeout?: number | undefined;
  /**
   * While this many bytes wait to be sent, further datagrams are dropped, and each is reported as a `link_fault`.
   * It may be `Infinity`. Default: 1 MiB.
   */
  readonly unsentBytes?: number | undefined;
  /** The source of time. Default: `asyncScheduler`. */
  readonly scheduler?: SchedulerLike | undefined;
}

export const DIAL_OPTIONS = ['url', 'connectTimeout', 'unsentBytes', 'scheduler'];

interface SocketEvents {
  open: unknown;
  message: { readonly data: unknown };
  /** A browser tells no cause. */
  error: { readonly message?: string; readonly error?: unknown };
  close: { readonly code: number; readonly reason: string };
}

/** What the browser's WebSocket and `ws` have in common. */
export interface Socket {
  binaryType: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  send(data: Uint8Array): void;
  close(code: number): void;
  addEventListener<K extends keyof SocketEvents>(type: K, listener: (event: SocketEvents[K]) => void): void;
}

const OPEN = 1;

/** RFC 6455 §7.4.1. */
const NORMAL = 1000;
const ABNORMAL = 1006;

function readUrl(given: string | URL): URL {
  if (!URL.canParse(given)) throw invalidOption('url', 'must be a URL such as wss://relay.example/dtls');
  const url = new URL(given);
  if (!/^wss?:$/.test(url.protocol)) throw invalidOption('url', 'must begin with ws:// or wss://');
  if (url.href.includes('#')) throw invalidOption('url', 'must have no fragment');
  return url;
}

/** One client WebSocket as a transport. */
export function dial(options: DialOptions, open: (url: string) => Socket): Observable<Link> {
  const url = readUrl(options.url);
  const timeout = checkPeriod('connectTimeout', options.connectTimeout ?? 15_000, 1);
  const unsentBytes = checkInteger('unsentBytes', options.unsentBytes ?? 2 ** 20, 1, Infinity);
  const scheduler = readScheduler(options.scheduler);
  // The rest of a URL may hold a token, which does not belong in a log.
  const name = url.origin;
  const remote = {
    host: withoutBrackets(url.hostname),
    port: Number(url.port || (url.protocol === 'wss:' ? 443 : 80)),
  };

  return new Observable((subscriber) => {
    const datagrams = new Subject<Datagram>();
    const faults = new Subject<Error>();
    let state: 'opening' | 'open' | 'closed' = 'opening';
    let trouble: SocketEvents['error'] = {};
    let socket: Socket;

    function fail(problem: string, cause = trouble.error): void {
      const what = state === 'opening' ? `Cannot reach ${name}:` : `The WebSocket to ${name}`;
      const error = new DtlsError('transport_failed', `${what} ${problem}.`, cause ? { cause } : {});
      state = 'closed';
      datagrams.error(error);
      subscriber.error(error);
    }

    function send(data: Uint8Array): void {
      // A page logs an error for each send between the peer's close frame and the `close` event.
      if (state !== 'open' || socket.readyState !== OPEN) return;
      if (socket.bufferedAmount >= unsentBytes) faults.next(new Error('The send queue is full'));
      else socket.send(data);
    }

    try {
      socket = open(url.href);
    } catch (cause) {
      fail(messageOf(cause), cause);
      return;
    }
    socket.binaryType = 'arraybuffer';
    const deadline =
      timeout === Infinity
        ? undefined
        : scheduler.schedule(() => fail(`no answer in ${timeout} ms`), timeout);

    socket.addEventListener('open', () => {
      if (state !== 'opening') return;
      state = 'open';
      deadline?.unsubscribe();
      // A page cannot learn its own address.
      const local = { host: '0.0.0.0', port: 0 };
      // Behind a relay the far leg is UDP, so TCP's guarantees do not hold from end to end.
      subscriber.next({ datagrams, faults, send, local, remote, traits: LOSSY, jitter: true });
    });
    socket.addEventListener('message', ({ data }) => {
      if (state !== 'open') return;
      if (typeof data === 'string') fail('carried a text frame, so its server is no DTLS relay');
      else datagrams.next({ data: new Uint8Array(data as ArrayBuffer), from: remote });
    });
    socket.addEventListener('error', (event) => (trouble = event));
    socket.addEventListener('close', ({ code, reason }) => {
      if (state === 'opening') {
        fail(`${trouble.message ?? 'check the URL, the server and its certificate'} (status ${code})`);
      } else if (state === 'open') {
        const silence = code === ABNORMAL ? 'the connection was lost' : 'no reason was given';
        fail(`closed with status ${code}: ${reason ? quote(reason) : (trouble.message ?? silence)}`);
      }
    });

    subscriber.add(() => {
      state = 'closed';
      deadline?.unsubscribe();
      datagrams.complete();
      faults.complete();
      // The close frame queues behind what was sent, so close_notify still leaves.
      socket.close(NORMAL);
    });
  });
}
