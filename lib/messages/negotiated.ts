import type { GroupName } from '../crypto/provider.js';
import type { HybridGroup } from './algorithms.js';
import type { SrtpProfileName } from './srtp.js';
import type { CipherName } from './suites.js';

/** A version of DTLS or TLS. `docs/reference/sessions.md` says how the two differ. */
export type Protocol = '1.2' | '1.3';

/** What the two sides of a session agreed on in the handshake. */
export interface Negotiated {
  /** The version in use. */
  readonly protocol: Protocol;
  /** The cipher suite in use. */
  readonly cipher: CipherName;
  /** The group of the key exchange. It is `undefined` for plain PSK, which has no forward secrecy. */
  readonly group: GroupName | HybridGroup['name'] | undefined;
  /** The name that the client sent with SNI, if any. */
  readonly servername: string | undefined;
  /** The application protocol, or `undefined` unless both sides have the `alpn` option. */
  readonly alpn: string | undefined;
  /** Whether an earlier session was resumed. In version 1.2, `group` is then the group of that session. */
  readonly resumed: boolean;
  /** The SRTP profile, or `undefined` if the two sides share none. */
  readonly srtp: SrtpProfileName | undefined;
  /** The largest message that this side may `send`, and may `receive`, in bytes (RFC 8449, RFC 6066 §4). */
  readonly recordSizeLimit: { readonly send: number; readonly receive: number };
  /**
   * The Connection IDs (RFC 9146), or `undefined` unless both sides have the option. `ours` is on the records
   * that this side receives, and `theirs` on those that it sends. Either may be empty.
   */
  readonly connectionId:
    | {
        readonly ours: Uint8Array;
        readonly theirs: Uint8Array;
        /**
         * Present if both sides have RFC 9853, whose challenge then proves a new address in place of a
         * heartbeat.
         */
        readonly returnRoutabilityCheck?: true;
      }
    | undefined;
  /**
   * Whether the keys are bound to the whole handshake (RFC 7627), which version 1.3 always does. Resumption
   * and {@link Session.exportKeyingMaterial} need it.
   */
  readonly extendedMasterSecret: boolean;
  /** Whether a CBC suite has Encrypt-then-MAC (RFC 7366). It is absent with any other suite. */
  readonly encryptThenMac?: boolean;
  /**
   * Whether the peer signalled secure renegotiation (RFC 5746), without which version 1.2 cannot renegotiate.
   */
  readonly secureRenegotiation: boolean;
  /** Who may send heartbeat requests (RFC 6520). Both are `false` unless both sides have the extension. */
  readonly heartbeat: {
    /** The peer answers this side's requests. */
    readonly canPing: boolean;
    /** This side answers the peer's requests. */
    readonly answer: boolean;
  };
}
