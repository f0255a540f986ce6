// What the latest handshake agreed, and whom with.
import type { Observable } from 'rxjs';
import type { PeerIdentity, Session } from 'rxjs-dtls';
import { ofType, type Update } from './connection.js';
import { byId, html } from './dom.js';

type Row = [term: string, value: string, style?: 'code'];

function identityRows(identity: PeerIdentity): Row[] {
  if (identity.type !== 'x509') return [['Peer', identity.type]];
  return [
    ['Peer', identity.chain[0].subject],
    ['Proof', `X.509 certificate, verified by ${identity.verifiedBy.join(' and ')}`],
    ['Key pin', identity.pin, 'code'],
  ];
}

function rows({ negotiated, peer, maxMessageSize }: Session): Row[] {
  // Version 1.3 has no need of the last two.
  const is12 = negotiated.protocol === '1.2';
  const extensions = [
    negotiated.heartbeat.canPing && 'heartbeat',
    is12 && negotiated.extendedMasterSecret && 'extended master secret',
    is12 && negotiated.secureRenegotiation && 'secure renegotiation',
  ];
  return [
    ['Protocol', `DTLS ${negotiated.protocol}, ${negotiated.resumed ? 'resumed' : 'full handshake'}`],
    ['Cipher', negotiated.cipher, 'code'],
    ['Key exchange', negotiated.group ?? 'none'],
    ['Extensions', extensions.filter(Boolean).join(', ')],
    ['Messages', `up to ${maxMessageSize} bytes in a datagram`],
    ...identityRows(peer.identity),
  ];
}

/** Lets a long name such as a cipher's wrap between its words. */
const wrappable = (text: string) => text.split(/(?<=_)/).flatMap((word) => [word, html('wbr', '')]);

export function showDetails(updates: Observable<Update>): void {
  updates.pipe(ofType('connected')).subscribe(({ session }) => {
    byId('details').replaceChildren(
      ...rows(session).flatMap(([term, value, style = '']) => [
        html('dt', '', term),
        html('dd', style, ...wrappable(value)),
      ]),
    );
  });
}
