/*
 * Each file of this folder holds one slice of a peer's state, and the steps that advance it. A step is given its
 * slice and the time, changes only that slice, and returns what should happen. These are the effects that many share.
 */
import type { DropReason } from '../base/drop.js';
import type { DtlsError } from '../base/errors.js';
import type { Established } from '../handshake/established.js';
import type { Burst, ReadKeys } from '../record/epoch.js';
import type { Content } from '../record/record.js';

export const NOTHING: readonly never[] = [];

/** Asks you to send a record with this content, under the session's current keys. */
export interface Send {
  readonly type: 'send';
  readonly content: Content;
}

/** Asks you to send the handshake's last flight again. Its records already name their keys. */
export interface Resend {
  readonly type: 'resend';
  readonly burst: Burst;
}

export interface Drop {
  readonly type: 'drop';
  readonly reason: DropReason;
}

export const drop = (reason: DropReason): Drop => ({ type: 'drop', reason });

/** The peer's session or handshake is over, for this cause. */
export interface Fail {
  readonly type: 'fail';
  readonly error: DtlsError;
}

export const fail = (error: DtlsError): Fail => ({ type: 'fail', error });

/** Asks for new keys: by a renegotiation in 1.2, and by a KeyUpdate in 1.3. */
export interface Rekey {
  readonly type: 'rekey';
  /** Whether we answer the peer's heartbeats after this renegotiation. `undefined` keeps the present mode. */
  readonly answer?: boolean | undefined;
  /** The key that we send under is nearly used up. */
  readonly isUrgent?: boolean;
}

/** What a change of keys calls for, in either version. */
export type RekeyEffect =
  /** Messages wait until the change has ended. */
  | { readonly type: 'hold_messages' }
  | { readonly type: 'read_keys'; readonly keys: ReadKeys }
  | { readonly type: 'rekeyed'; readonly established: Established }
  /** The peer declined or ignored the change, and the session goes on with its old keys. */
  | { readonly type: 'rekey_declined'; readonly error: DtlsError };

export const HOLD_MESSAGES = { type: 'hold_messages' } as const;
