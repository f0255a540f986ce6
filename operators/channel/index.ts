export { reconnecting } from './reconnecting.js';
export { request, type RequestOptions, type RequestTarget } from './request.js';
export type {
  Channel,
  ChannelConnectedEvent,
  ChannelDisconnectedEvent,
  ChannelDroppedEvent,
  ChannelEvent,
  ChannelFailedEvent,
  ChannelStatus,
  ReconnectingOptions,
} from './types.js';
