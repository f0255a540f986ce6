import type { MonoTypeOperatorFunction } from 'rxjs';
import type { Address } from '../../lib/base/address.js';
import type { ContentType } from '../../lib/record/record.js';
import type { Session } from './session.js';

/** One record in the clear, as a stage of your own sees it. To change one, emit `{ ...record, type, payload }`. */
export interface StageRecord {
  readonly type: ContentType;
  readonly payload: Uint8Array;
  /** 0 for a record that travels unprotected, which anyone may have sent. */
  readonly epoch: number;
  /** The peer's. */
  readonly address: Address;
  /** `undefined` during the first handshake. */
  readonly session: Session | undefined;
}

/**
 * Operators of your own, which may watch, drop, delay or change records. Each is subscribed once for a link, and sees
 * the records of all its peers. An error closes the session whose record the stage was handling with `hook_failed`, or
 * every session of the link if it was handling none. The stage is then subscribed anew.
 */
export interface Stages {
  /** Sees each record once it has been decrypted and checked for replay. */
  readonly inbound?: MonoTypeOperatorFunction<StageRecord> | undefined;
  /** Sees each record before it is cut to size, numbered and encrypted, so it cannot make a nonce repeat. */
  readonly outbound?: MonoTypeOperatorFunction<StageRecord> | undefined;
}
