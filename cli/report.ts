import { isUtf8 } from 'node:buffer';
import {
  type Address,
  type DtlsError,
  formatAddress,
  type PeerIdentity,
  type Session,
  type SessionEvent,
} from 'rxjs-dtls';
import { explain } from './explain.js';
import type { Flags } from './flags.js';
import { status, write, writeJson } from './output.js';

/** Tells the user about sessions, in words or as JSON. */
export interface Reporter {
  opened(session: Session): void;
  event(session: Session, event: SessionEvent): void;
  refused(address: Address, error: DtlsError): void;
}

function describeIdentity(identity: PeerIdentity): string {
  switch (identity.type) {
    case 'psk':
      return `PSK ${identity.text === undefined ? `0x${hex(identity.identity)}` : JSON.stringify(identity.text)}`;
    case 'x509': {
      const checks = identity.verifiedBy.map((check) => `--${check}`).join(' and ');
      const verdict = checks ? `verified by ${checks}` : `NOT VERIFIED, with the pin ${identity.pin}`;
      return `certificate ${JSON.stringify(identity.chain[0].subject)} ${verdict}`;
    }
    case 'anonymous':
      return 'anonymous';
  }
}

function identityAsJson(identity: PeerIdentity): object {
  if (identity.type === 'anonymous') return identity;
  if (identity.type === 'psk') return { type: 'psk', text: identity.text, hex: hex(identity.identity) };
  const { type, chain, pin, verifiedBy } = identity;
  const { subject, issuer, dnsNames, ipAddresses } = chain[0];
  return { type, subject, issuer, dnsNames, ipAddresses, pin, verifiedBy };
}

function hex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('hex');
}

function tell(address: Address, news: string): void {
  status(`${formatAddress(address)} ${news}`);
}

function inWords(flags: Flags, role: Role): Reporter {
  return {
    opened({ peer, negotiated: { protocol, cipher, alpn, heartbeat } }) {
      const facts = [
        `DTLS ${protocol}`,
        cipher,
        describeIdentity(peer.identity),
        alpn !== undefined && `ALPN ${JSON.stringify(alpn)}`,
        !heartbeat.canPing && 'no heartbeat',
      ];
      tell(peer.address, `connected: ${facts.filter(Boolean).join(', ')}`);
    },
    event({ peer: { address } }, event) {
      if (event.type === 'message') {
        write(event.data);
      } else if (event.type === 'liveness') {
        if (event.state === 'silent') tell(address, `silent: heartbeat retransmission ${event.attempt}`);
      } else if (event.type !== 'closed') {
        return;
      } else if (event.error === undefined) {
        tell(address, event.reason === 'peer' ? 'closed by the peer' : 'closed');
      } else if (role === 'server') {
        // On a client the same error ends the command, and is printed then.
        tell(address, `closed (${event.reason}): ${explain(event.error, flags).message}`);
      }
    },
    refused: (address, error) => tell(address, `handshake failed: ${explain(error, flags).message}`),
  };
}

function asJson(flags: Flags): Reporter {
  const print = (type: string, address: Address, details: object): void =>
    writeJson({ type, peer: formatAddress(address), ...details });
  const errorAsJson = (error: DtlsError): object => ({
    code: error.code,
    alert: error.alert,
    message: explain(error, flags).message,
  });

  function detailsOf(event: SessionEvent): object {
    if (event.type === 'closed') return { ...event, error: event.error && errorAsJson(event.error) };
    if (event.type !== 'message') return event;
    const data = Buffer.from(event.data);
    return { data: data.toString('base64'), text: isUtf8(data) ? data.toString() : undefined };
  }

  return {
    opened: ({ peer, negotiated }) =>
      print('session', peer.address, { identity: identityAsJson(peer.identity), negotiated }),
    event: ({ peer }, event) => print(event.type, peer.address, detailsOf(event)),
    refused: (address, error) => print('handshake_failed', address, { error: errorAsJson(error) }),
  };
}

type Role = 'client' | 'server';

/** Under `--quiet` a server reports nothing, and a client only its messages. */
export function createReporter(flags: Flags, role: Role): Reporter {
  const full = flags.json ? asJson(flags) : inWords(flags, role);
  if (!flags.quiet) return full;
  return {
    opened: () => undefined,
    refused: () => undefined,
    event(session, event) {
      if (role === 'client' && event.type === 'message') full.event(session, event);
    },
  };
}
