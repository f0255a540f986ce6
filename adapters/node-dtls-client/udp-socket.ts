import { createSocket, type RemoteInfo, type Socket, type SocketOptions } from 'node:dgram';
import { SocketAddress } from 'node:net';
import { Observable, Subject } from 'rxjs';
import { type Address, ContentType, type Datagram, DtlsError, type Link } from '../../index.js';

/** Datagrams that the system has no room for wait, and are refused beyond this many bytes. */
const MAX_SEND_QUEUE = 4 * 1024 * 1024;

export type OnSent = (error: Error | null, bytes?: number) => void;

const withoutZone = (host: string): string => host.replace(/%.*/, '');

/**
 * A socket of `node:dgram` as a link. It stands in for `udpConnect`, which hides what programs expect to reach here: the
 * socket's options, the outcome of each send, and the sender of each datagram.
 */
export class UdpSocket {
  /** The sender of the latest datagram. */
  sender: RemoteInfo | undefined;
  readonly #socket: Socket;
  readonly #family: 4 | 6;
  readonly #faults = new Subject<Error>();
  /** Awaits the datagram of the message that is being sent. */
  #onSent: OnSent | undefined;
  /** Sends whose outcome is not known yet. */
  #unsettled = 0;
  #isClosing = false;

  constructor(options: SocketOptions, onClosed: () => void) {
    const family = (this.#family = options.type === 'udp6' ? 6 : 4);
    this.#socket = createSocket({
      ...options,
      signal: undefined,
      // The socket is given only IP addresses, for which the default `lookup` would put each send off by a tick.
      lookup: (host, _options, found) => found(null, host, family),
    }).on('close', onClosed);
  }

  /** Binds the socket and emits it as a link to `remote`, whose host is an IP address. Errors with the system's error. */
  linkTo(remote: Address, localPort: number): Observable<Link> {
    const socket = this.#socket;
    const family = this.#family === 6 ? 'ipv6' : 'ipv4';
    const host = new SocketAddress({ address: withoutZone(remote.host), family }).address;
    return new Observable((subscriber) => {
      const datagrams = new Subject<Datagram>();
      socket.on('error', (error) => subscriber.error(error));
      socket.on('message', (data, sender) => {
        // The port is not compared, since some servers answer from another.
        if (withoutZone(sender.address) === host) {
          this.sender = sender;
          datagrams.next({ data, from: remote });
        } else {
          this.#faults.next(new Error(`A datagram from ${sender.address} was ignored`));
        }
      });
      socket.bind({ port: localPort, exclusive: true }, () => {
        const { address, port } = socket.address();
        subscriber.next({
          datagrams,
          faults: this.#faults,
          send: (data) => this.#send(data, remote),
          local: { host: address, port },
          remote,
          traits: { reliable: false, framing: 'messages' },
        });
      });
    });
  }

  /** Calls `sendMessage`, and tells `onSent` what became of the datagram that this made. */
  report(sendMessage: () => void, onSent: OnSent): void {
    this.#onSent = onSent;
    try {
      sendMessage();
      // There is no datagram yet if the session holds the message back, as it does while it changes its keys.
      if (this.#takeOnSent()) process.nextTick(onSent, null, 0);
    } finally {
      this.#onSent = undefined;
    }
  }

  /** Closes the socket once all that was sent has left. */
  close(): void {
    this.#isClosing = true;
    if (this.#unsettled === 0) this.#socket.close();
  }

  #takeOnSent(): OnSent | undefined {
    const onSent = this.#onSent;
    this.#onSent = undefined;
    return onSent;
  }

  #send(data: Uint8Array, { host, port }: Address): void {
    const onSent = data[0] === ContentType.applicationData ? this.#takeOnSent() : undefined;
    const settle: OnSent = (error, bytes) => {
      if (--this.#unsettled === 0 && this.#isClosing) this.#socket.close();
      if (error) this.#faults.next(error);
      onSent?.(error, bytes);
    };
    // Deno's sockets lack this method.
    const queued = (this.#socket as Partial<Socket>).getSendQueueSize?.() ?? 0;
    if (queued <= MAX_SEND_QUEUE) this.#socket.send(data, port, host, settle);
    else process.nextTick(settle, new DtlsError('send_queue_full', 'The send queue is full.'));
    this.#unsettled++;
  }
}
