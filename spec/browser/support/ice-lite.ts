import { randomBytes } from 'node:crypto';
import { concatWith, filter, fromEvent, map, NEVER, ReplaySubject, take } from 'rxjs';
import { onTeardown } from '../../interop/support/teardown.js';
import { bindingResponse, isBindingRequest } from './stun.js';

/** RFC 7983 §7. */
const isDtls = ({ data }) => data[0] >= 20 && data[0] <= 63;

/** RFC 7983 §7, and RFC 5761 §4 for telling it from RTCP. */
const isRtp = ({ data }) => data[0] >= 128 && data[0] <= 191 && (data[1] < 192 || data[1] > 223);

/**
 * An ICE-lite agent (RFC 8445 §2.5) on a bound socket, until the test ends. `transport` emits a link for DTLS
 * alone, once the first check has been answered. `srtp` emits the media packets.
 */
export function iceLite(socket) {
  const { address: host, port } = socket.address();
  const [ufrag, password] = [4, 16].map((size) => randomBytes(size).toString('hex'));
  const send = (data, to) => socket.send(data, to.port, to.host);
  const arrivals = fromEvent(socket, 'message', (data, { address, port }) => ({
    data,
    from: { host: address, port },
  }));

  const checked = new ReplaySubject(1);
  const answering = arrivals
    .pipe(filter(({ data }) => isBindingRequest(data)))
    .subscribe(({ data, from }) => {
      send(bindingResponse(data, from, password), from);
      checked.next(from);
    });
  onTeardown(() => answering.unsubscribe());

  const linkTo = (remote) => ({
    datagrams: arrivals.pipe(filter(isDtls)),
    send,
    local: { host, port },
    remote,
    traits: { reliable: false, framing: 'messages' },
  });

  return {
    candidate: { host, port, ufrag, password },
    transport: checked.pipe(take(1), map(linkTo), concatWith(NEVER)),
    srtp: arrivals.pipe(
      filter(isRtp),
      map(({ data }) => data),
    ),
  };
}
