/* Compiled by types.spec.ts, and never run. */
import type { Server } from 'node:http';
import { NEVER } from 'rxjs';
import type { Flow, Link, OriginStore } from 'rxjs-dtls';
import { sctpListen } from 'rxjs-dtls/sctp';
import { simulatedLink } from 'rxjs-dtls/testing';
import { type RefusedEvent, webSocketListen, webSocketTunnel } from 'rxjs-dtls/websocket';

/** Its optional members, each set to `undefined`. */
type Unset<T> = { [K in keyof T & string as object extends Pick<T, K> ? K : never]: undefined };
declare function unset<T>(): Unset<T>;
declare const server: Server;
declare const flow: Flow;
const address = { host: '127.0.0.1', port: 5684 };

webSocketListen({ port: 0, server: undefined, onRefused: (event: RefusedEvent) => event.address });
webSocketTunnel({ server, port: undefined, to: address });
// @ts-expect-error It needs a port or a server.
webSocketListen({});
// @ts-expect-error It needs a port or a server.
webSocketTunnel({ to: address });
// @ts-expect-error The server is bound by its owner.
webSocketListen({ server, port: 0 });
// @ts-expect-error Only UDP batches.
sctpListen({ port: 0, batch: true });

simulatedLink(unset<NonNullable<Parameters<typeof simulatedLink>[0]>>());
export const link: Link = {
  ...unset<Link>(),
  datagrams: NEVER,
  send: () => undefined,
  local: address,
  traits: { reliable: false, framing: 'messages' },
};
export const unhurried: Flow = { ...flow, ...unset<Flow>() };
export const store: OriginStore = { get: () => [], add: (certificate) => certificate };
