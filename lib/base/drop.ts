/**
 * Why a datagram, a record or a message was discarded. `docs/reference/errors.md` explains each reason. Later releases
 * may add reasons.
 */
export type DropReason =
  /** It does not parse. */
  | 'malformed'
  /** No session or handshake belongs to its sender. */
  | 'stray'
  /** There are no keys for its epoch, or no longer. */
  | 'wrong_epoch'
  /** It was seen before, or is older than the replay window. */
  | 'replayed'
  /** It failed authentication. */
  | 'forged'
  /** It is a hello whose cookie has expired, or was made for another address or hello. It is sent a new one. */
  | 'bad_cookie'
  /** It is well formed, but not allowed or not awaited now. */
  | 'unexpected'
  /** The buffer that would hold it is full. */
  | 'overflow'
  /** It is a message that nobody subscribed to in time. */
  | 'unread'
  /** It is a message of ours that was waiting to leave, and had no room or no time left. */
  | 'unsent';

export type DropListener = (reason: DropReason) => void;
