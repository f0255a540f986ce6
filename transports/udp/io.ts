import type { Socket } from 'node:dgram';
import type { Address } from '../../lib/base/address.js';
import type { Datagram } from '../common/link.js';
import type { Prober } from './prober.js';

/** A socket that is bound, and connected if it has a `remote`. It has read nothing yet. */
export interface OpenSocket {
  readonly socket: Socket;
  readonly family: number;
  readonly local: Address;
  readonly remote: Address | undefined;
  /** Set once probes are sent. */
  readonly prober: Prober | undefined;
  readonly onDatagram: (datagram: Datagram) => void;
  readonly onFault: (fault: Error) => void;
}

/** How datagrams get in and out of a socket: through `node:dgram`, or in batches. */
export interface Io {
  readonly isTuned: boolean;
  send(data: Uint8Array, to: Address): void;
  probe(prober: Prober, data: Uint8Array, to: Address): void;
  /** Calls back once all that was sent has left, which is at once if the kernel has room. It is the last call. */
  drain(onDrained: () => void): void;
}

/** Throws if the socket cannot be served in this way. */
export type StartIo = (open: OpenSocket) => Io;
