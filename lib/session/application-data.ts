import { ContentType, type OpenRecord } from '../record/record.js';
import type { SessionMessageEvent } from './events.js';

/** Data in epoch 0 does not count, since anyone can forge a record of that epoch. */
export const isApplicationData = ({ type, epoch }: OpenRecord): boolean =>
  type === ContentType.applicationData && epoch > 0;

export function toMessage({ payload: data, info }: OpenRecord): SessionMessageEvent {
  return info ? { type: 'message', data, info } : { type: 'message', data };
}
