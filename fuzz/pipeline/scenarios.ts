import { memorySessionStore } from '../../index.js';
import { PSK } from '../../spec/support/world.js';
import type { Credentials } from '../credentials.js';

export interface Scenario {
  readonly server: object;
  readonly client: object;
  /** The client connects twice, and resumes. */
  readonly resumes?: boolean;
  /** On UDP, the client's port changes once it has a session. */
  readonly moves?: boolean;
}

/** Each makes fresh options, since stores must not outlive a run. */
export function scenarios({ ca, cert, key, pin }: Credentials, isUdp: boolean): (() => Scenario)[] {
  const both = (options: object): Scenario => ({ server: options, client: options });
  const resuming = (server: object, client: object, resumption: object): Scenario => ({
    server: { ...server, resumption },
    client: { ...client, resumption: { store: memorySessionStore() } },
    resumes: true,
  });
  const extensions = {
    alpn: ['coap', 'mqtt'],
    recordSizeLimit: 600,
    ...(isUdp && { srtp: ['SRTP_AEAD_AES_128_GCM'], connectionId: { length: 4 } }),
  };
  return [
    () => both({ psk: PSK }),
    () => both({ psk: PSK, ...extensions }),
    () => resuming({ psk: PSK }, { psk: PSK }, { ticketKeys: [new Uint8Array(32)] }),
    () => ({ server: { psk: PSK, groups: ['p256'] }, client: { psk: PSK, groups: ['x25519', 'p256'] } }),
    () => resuming({ cert, key }, { pin }, { store: memorySessionStore() }),
    () => both({ cert, key, ca, ...(isUdp && { mtu: 400 }) }),
    () => both({ key, pin, rawKey: true }),
    () =>
      both({
        psk: PSK,
        ...extensions,
        ciphers: ['TLS_AES_128_CCM_8_SHA256', 'TLS_PSK_WITH_AES_128_CBC_SHA256'],
      }),
    ...(isUdp ? [() => ({ ...both({ psk: PSK, connectionId: true }), moves: true })] : []),
  ];
}
