import type { MonoTypeOperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { ContentType } from '../../lib/record/record.js';
import type { Session } from './session.js';

/**
 * One record in the clear, as a stage of your own sees it. To change a record, emit a copy such as
 * `{ ...record, payload }`. Only `type` and `payload` can be changed.
 */
export interface StageRecord {
  /** What kind of record this is. The application's messages have the type `ContentType.applicationData`. */
  readonly type: ContentType;
  /**
   * The record's content, without the record's header and protection. For application data, that is the message itself.
   *
   * A handshake record begins with a message header, whose first byte is always the type of the message. The rest
   * depends on the protocol and the direction:
   *
   * | Protocol | Stage | The payload holds | Header |
   * | --- | --- | --- | --- |
   * | DTLS | `inbound` | One or more fragments, as the peer cut them | 12 bytes for each |
   * | DTLS 1.2 | `outbound` | One whole message | 12 bytes |
   * | DTLS 1.3 | `outbound` | One message, or one fragment of it | 12 bytes |
   * | TLS | `inbound` | One whole message | 12 bytes, with message_seq 0 |
   * | TLS | `outbound` | One whole message | 4 bytes |
   *
   * The 12 bytes are the header of DTLS (RFC 6347 §4.2.2), and the 4 bytes are the header of TLS (RFC 5246 §7.4). A
   * message that arrives over TLS is given the longer header, because both protocols share the stages that read it.
   * DTLS 1.3 cuts its messages before the stage, so that it can tell which fragments the peer acknowledges.
   */
  readonly payload: Uint8Array;
  /**
   * The number of the keys that protect the record. It is 0 for a record that travels unprotected, which anyone may
   * have sent.
   */
  readonly epoch: number;
  /** The peer's address: where an inbound record came from, or where an outbound record goes. */
  readonly address: Address;
  /** The session that the record belongs to, or `undefined` during the peer's first handshake. */
  readonly session: Session | undefined;
}

/**
 * Operators of your own over single records in the clear, in both versions and during handshakes too. A stage may
 * watch, drop, delay or change records. It is subscribed once for a link, and sees the records of all peers of that
 * link. `docs/guides/stages.md` shows how to write one.
 *
 * If a stage errors while it handles a record, that record's session closes with `hook_failed`, whose `cause` is your
 * error. An error at any other time, as from a timer, closes every session of the link. Either way a server goes on,
 * and the stage is subscribed anew. It has then lost the records that it was delaying, those of other peers too. A
 * stage that completes lets no more records through.
 *
 * When a client or a connection closes, its stages have up to 2 s to emit what they still hold.
 */
export interface Stages {
  /**
   * Sees each record from a peer, once it has been decrypted and checked for replay. A DTLS server answers a hello that
   * has no valid cookie before it has a peer, so neither stage sees that hello or its answer.
   *
   * TLS cannot read past a handshake record that may change the keys. While the stage holds such a record back, reading
   * pauses. If that lasts for `handshakeTimeout`, the handshake or session fails with `timeout`.
   */
  readonly inbound?: MonoTypeOperatorFunction<StageRecord> | undefined;
  /**
   * Sees each record for a peer, before it is numbered and encrypted. The stage therefore cannot make a nonce repeat,
   * even if it emits a record twice. A handshake record that is too large is cut to size afterwards. Any other record
   * that the stage has made too large for the peer is dropped, and counted as `overflow`.
   */
  readonly outbound?: MonoTypeOperatorFunction<StageRecord> | undefined;
}
