import { isUtf8 } from 'node:buffer';
import {
  type Address,
  formatAddress,
  type KeyIdentity,
  type MtuEvent,
  type Negotiated,
  type PeerIdentity,
} from 'rxjs-dtls';
import { hex, status, write } from '../io/output.js';
import type { Endpoint } from '../usage/endpoint.js';
import type { Flags } from '../usage/flags.js';
import { explain } from './explain.js';
import type { Reporter, Role } from './reporter.js';

function verdictOn({ verifiedBy }: KeyIdentity): string | undefined {
  const flags = verifiedBy.map((check) => (check === 'out-of-band' ? '--server-key' : `--${check}`));
  return flags.length > 0 ? `verified by ${flags.join(' and ')}` : undefined;
}

function describeIdentity(identity: PeerIdentity): string {
  switch (identity.type) {
    case 'psk':
      return `PSK ${isUtf8(identity.bytes) ? JSON.stringify(identity.text) : `0x${hex(identity.bytes)}`}`;
    case 'x509':
      return `certificate ${JSON.stringify(identity.chain[0].subject)} ${
        verdictOn(identity) ?? `NOT VERIFIED, with the pin ${identity.pin}`
      }`;
    case 'raw-key': {
      const form = identity.verifiedBy.includes('out-of-band') ? 'out-of-band' : 'raw';
      return `${form} key ${identity.pin} ${verdictOn(identity) ?? 'NOT VERIFIED'}`;
    }
    case 'origin-bound':
      return `origin-bound client ${identity.pin} verified for ${JSON.stringify(identity.origin)}`;
    case 'anonymous':
      return 'anonymous';
  }
}

function describeTerms(negotiated: Negotiated, identity: PeerIdentity, role: Role): string {
  const { protocol, cipher, alpn, heartbeat, connectionId } = negotiated;
  // The server's ID is the one that lets a client move, and both sides can name it.
  const id = role === 'server' ? connectionId?.ours : connectionId?.theirs;
  const facts = [
    protocol,
    cipher,
    describeIdentity(identity),
    alpn !== undefined && `ALPN ${JSON.stringify(alpn)}`,
    id?.length && `Connection ID ${hex(id)}`,
    !heartbeat.canPing && 'no heartbeat',
  ];
  return facts.filter(Boolean).join(', ');
}

function describeMtu(event: MtuEvent): string {
  if (event.state === 'unavailable') return event.reason;
  return `${event.size} bytes of UDP payload, for messages of up to ${event.maxMessageSize}`;
}

function tell(address: Address, news: string): void {
  status(`${formatAddress(address)} ${news}`);
}

/** Messages go to stdout as they are or in hex, and all else to stderr. */
export function inWords(flags: Flags, role: Role, protocol: Endpoint['protocol']): Reporter {
  return {
    opened({ peer: { address, identity }, negotiated, isImported }) {
      const how = isImported ? 'woke' : negotiated.resumed ? 'resumed' : 'connected';
      tell(address, `${how}: ${protocol} ${describeTerms(negotiated, identity, role)}`);
    },
    event({ peer: { address } }, event) {
      switch (event.type) {
        case 'message':
          write(flags.hex ? `${hex(event.data)}\n` : event.data);
          break;
        case 'liveness':
          if (event.state === 'silent') tell(address, `silent: heartbeat retransmission ${event.attempt}`);
          break;
        case 'mtu':
          tell(address, `path MTU ${event.state}: ${describeMtu(event)}`);
          break;
        case 'migrated':
          tell(event.from, `moved to ${formatAddress(event.to)}`);
          break;
        case 'renegotiated':
          tell(
            address,
            `${event.negotiated.protocol === '1.3' ? 'keys updated' : 'renegotiated'}: ${protocol} ${describeTerms(event.negotiated, event.identity, role)}`,
          );
          break;
        case 'closed':
          if (event.reason === 'asleep') {
            tell(address, 'asleep');
          } else if (event.error === undefined) {
            tell(address, event.reason === 'peer' ? 'closed by the peer' : 'closed');
          } else if (role === 'server') {
            // On a client the same error ends the command, and is printed then.
            tell(address, `closed (${event.reason}): ${explain(event.error, flags).message}`);
          }
      }
    },
    relayed: ({ peer }, local, service) =>
      tell(peer.address, `relayed to ${formatAddress(service)} from ${formatAddress(local)}`),
    failed: (what, address, error) => tell(address, `${what} failed: ${explain(error, flags).message}`),
  };
}
