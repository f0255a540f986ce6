import { isUtf8 } from 'node:buffer';
import {
  type Address,
  type DtlsError,
  formatAddress,
  type Negotiated,
  type PeerIdentity,
  type SessionEvent,
} from 'rxjs-dtls';
import { hex, writeJson } from '../io/output.js';
import type { Endpoint } from '../usage/endpoint.js';
import type { Flags } from '../usage/flags.js';
import { explain } from './explain.js';
import type { Reporter } from './reporter.js';

function identityAsJson(identity: PeerIdentity): object {
  switch (identity.type) {
    case 'psk':
      return {
        type: 'psk',
        text: isUtf8(identity.bytes) ? identity.text : undefined,
        hex: hex(identity.bytes),
        verifiedBy: ['psk'],
      };
    case 'x509': {
      const { type, chain, pin, verifiedBy } = identity;
      const { subject, issuer, dnsNames, ipAddresses } = chain[0];
      return { type, subject, issuer, dnsNames, ipAddresses, pin, verifiedBy };
    }
    case 'raw-key':
      return { ...identity, publicKey: hex(identity.publicKey.spki) };
    case 'origin-bound': {
      const { type, origin, pin, verifiedBy } = identity;
      return { type, origin, pin, verifiedBy };
    }
    case 'anonymous':
      return { type: 'anonymous', verifiedBy: [] };
  }
}

function termsAsJson(protocol: Endpoint['protocol'], negotiated: Negotiated, identity: PeerIdentity): object {
  const ids = negotiated.connectionId;
  return {
    protocol: `${protocol} ${negotiated.protocol}`,
    identity: identityAsJson(identity),
    negotiated: {
      ...negotiated,
      connectionId: ids && { ...ids, ours: hex(ids.ours), theirs: hex(ids.theirs) },
    },
  };
}

export function errorAsJson(error: DtlsError, flags: Flags): object {
  return { code: error.code, alert: error.alert, message: explain(error, flags).message };
}

function detailsOf(event: SessionEvent, flags: Flags, protocol: Endpoint['protocol']): object {
  switch (event.type) {
    case 'message': {
      const data = Buffer.from(event.data);
      const text = isUtf8(data) ? data.toString() : undefined;
      return { data: data.toString('base64'), text, hex: flags.hex && hex(data) };
    }
    case 'liveness':
    case 'mtu':
      return event;
    case 'migrated':
      return { from: formatAddress(event.from), to: formatAddress(event.to) };
    case 'renegotiated':
      return termsAsJson(protocol, event.negotiated, event.identity);
    case 'closed':
      // To fall asleep is no failure, though the library gives an error for it.
      if (event.reason === 'asleep') return { reason: event.reason };
      return { ...event, error: event.error && errorAsJson(event.error, flags) };
  }
}

function print(type: string, address: Address, details: object): void {
  writeJson({ type, peer: formatAddress(address), ...details });
}

/** Everything goes to stdout, one object a line. */
export function asJson(flags: Flags, protocol: Endpoint['protocol']): Reporter {
  return {
    opened: ({ peer, negotiated, isImported }) =>
      print('session', peer.address, {
        ...termsAsJson(protocol, negotiated, peer.identity),
        woke: isImported || undefined,
      }),
    event: ({ peer }, event) => print(event.type, peer.address, detailsOf(event, flags, protocol)),
    relayed: ({ peer }, local, service) =>
      print('relayed', peer.address, { from: formatAddress(local), to: formatAddress(service) }),
    failed: (what, address, error) => print(`${what}_failed`, address, { error: errorAsJson(error, flags) }),
  };
}
