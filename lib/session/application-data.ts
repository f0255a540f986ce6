import { ContentType, type OpenRecord } from '../record/record.js';
import type { SessionMessageEvent } from './events.js';

/** Anyone can forge a record of epoch 0. */
export const isApplicationData = ({ type, epoch }: OpenRecord): boolean =>
  type === ContentType.applicationData && epoch > 0;

export function toMessage({ payload: data, info }: OpenRecord): SessionMessageEvent {
  return info ? { type: 'message', data, info } : { type: 'message', data };
}
