import { connect, type Socket, type TcpNetConnectOpts } from 'node:net';
import { Observable, Subscription } from 'rxjs';
import { formatAddress } from '../../lib/base/address.js';
import { addressChange } from '../udp/address-change.js';
import { addressOf, ATTEMPT_DELAY, interleave } from '../common/hosts.js';
import { allFailed } from '../common/open-failure.js';

type ConnectOptions = Omit<TcpNetConnectOpts, 'host'>;

/** Without this, the system would go on retransmitting from the lost address for a quarter of an hour. */
function breakOnAddressChange(socket: Socket): void {
  const remote = addressOf(socket.remoteAddress, socket.remotePort);
  const watching = addressChange(addressOf(socket.localAddress).host, remote).subscribe((error) =>
    socket.destroy(error),
  );
  socket.once('close', () => watching.unsubscribe());
}

function attempt(host: string, options: ConnectOptions, timeout: number): Observable<Socket> {
  return new Observable((subscriber) => {
    const socket = connect({ ...options, host }).pause();
    const fail = (error: Error): void => subscriber.error(error);
    const giveUp = (): void =>
      fail(new Error(`no answer in ${timeout} ms from ${formatAddress({ host, port: options.port })}`));
    const timer = timeout === Infinity ? undefined : setTimeout(giveUp, timeout);
    let isConnected = false;

    socket.on('error', fail).once('connect', () => {
      isConnected = true;
      breakOnAddressChange(socket);
      subscriber.next(socket.off('error', fail));
    });
    return () => {
      clearTimeout(timer);
      if (!isConnected) socket.destroy();
    };
  });
}

/**
 * Emits a paused socket to the first of `hosts` that takes the connection, and completes. The socket is then the
 * subscriber's to close. Errors with the system's errors if none does, each within `timeout`.
 *
 * A slow attempt goes on beside the next (RFC 8305 §5). Node's `autoSelectFamily` gives it up, and so fails
 * on a slow network that lacks the other family.
 */
export function connectToAny(
  hosts: readonly string[],
  options: ConnectOptions,
  timeout: number,
): Observable<Socket> {
  return new Observable((subscriber) => {
    const untried = interleave(hosts);
    const errors: Error[] = [];
    let timer: NodeJS.Timeout | undefined;
    const attempts = new Subscription(() => clearTimeout(timer));

    function onConnected(socket: Socket): void {
      attempts.unsubscribe();
      subscriber.next(socket);
      subscriber.complete();
    }

    function onFailed(error: Error): void {
      if (errors.push(error) === hosts.length) subscriber.error(allFailed(errors));
      else tryNext();
    }

    function tryNext(): void {
      clearTimeout(timer);
      const host = untried.shift();
      if (host === undefined) return;
      if (untried.length > 0) timer = setTimeout(tryNext, ATTEMPT_DELAY);
      attempts.add(attempt(host, options, timeout).subscribe({ next: onConnected, error: onFailed }));
    }

    tryNext();
    return attempts;
  });
}
