import type { Received } from './association.js';

/** The `sn_type` of each event that is subscribed to. */
export const EVENTS = {
  association: 1,
  path: 2,
  remoteError: 3,
  shutdown: 5,
  partialDelivery: 7,
  authentication: 8,
  sendFailed: 14,
} as const;

const ASSOCIATION_STATES = [undefined, 'up', 'lost', 'restarted', 'closed', 'failed'] as const;
const PATH_STATES = [undefined, 'available', 'unreachable'] as const;
const KEY_STATES = [undefined, 'used', undefined, 'freed'] as const;
const SCTP_DATA_SENT = 2;

/** The `snd_context` of the message that a `sctp_send_failed_event` is about. */
export const failedContext = (event: Buffer): number => event.readUInt32LE(20);

/** Reads a `union sctp_notification` (RFC 6458 §6.1). Returns `undefined` for an event that has no counterpart here. */
export function readNotification(event: Buffer): Received | undefined {
  switch (event.readUInt16LE(0)) {
    case EVENTS.association: {
      const state = ASSOCIATION_STATES[event.readUInt16LE(8)];
      return state && { type: 'association', state };
    }
    case EVENTS.path: {
      const state = PATH_STATES[event.readUInt32LE(136)];
      return state && { type: 'path', state };
    }
    case EVENTS.remoteError:
      return { type: 'remote_error', cause: event.readUInt16LE(8) };
    case EVENTS.shutdown:
      return { type: 'shutdown' };
    case EVENTS.partialDelivery:
      return { type: 'partial_delivery_aborted', stream: event.readUInt16LE(12) };
    case EVENTS.authentication: {
      const state = KEY_STATES[event.readUInt32LE(12)];
      return state && { type: 'key', state, id: event.readUInt16LE(8) };
    }
    case EVENTS.sendFailed: {
      const wasSent = (event.readUInt16LE(2) & SCTP_DATA_SENT) !== 0;
      return { type: 'abandoned', stream: event.readUInt16LE(12), ppid: event.readUInt32BE(16), wasSent };
    }
    default:
      return undefined;
  }
}
