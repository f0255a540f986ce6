import type { GroupName } from '../crypto/provider.js';
import type { HybridGroup } from './algorithms.js';
import type { SrtpProfileName } from './srtp.js';
import type { CipherName } from './suites.js';

export type Protocol = '1.2' | '1.3';

/** What the two sides agreed on. */
export interface Negotiated {
  readonly protocol: Protocol;
  readonly cipher: CipherName;
  /** `undefined` for plain PSK, which has no forward secrecy. */
  readonly group: GroupName | HybridGroup['name'] | undefined;
  /** The name that the client sent with SNI. */
  readonly servername: string | undefined;
  readonly alpn: string | undefined;
  /** Whether the keys come from an earlier session. In 1.2, `group` is then that session's. */
  readonly resumed: boolean;
  readonly srtp: SrtpProfileName | undefined;
  /** The largest message that may be sent, and received (RFC 8449, RFC 6066 §4). */
  readonly recordSizeLimit: { readonly send: number; readonly receive: number };
  /** RFC 9146: the ID on the records that we receive, and on the peer's. Either may be empty. */
  readonly connectionId:
    | {
        readonly ours: Uint8Array;
        readonly theirs: Uint8Array;
        /** Present if both sides have RFC 9853, which then proves a new address in place of a heartbeat. */
        readonly returnRoutabilityCheck?: true;
      }
    | undefined;
  /** RFC 7627. Version 1.3 has its like built in. */
  readonly extendedMasterSecret: boolean;
  /** RFC 7366. It is present only with a CBC suite, where `false` means that the peer lacks it. */
  readonly encryptThenMac?: boolean;
  /** Whether the peer signalled RFC 5746. */
  readonly secureRenegotiation: boolean;
  /** RFC 6520. Both are `false` unless both sides have the extension. */
  readonly heartbeat: {
    /** The peer answers our requests. */
    readonly canPing: boolean;
    /** We answer the peer's. */
    readonly answer: boolean;
  };
}
