export { fleet } from './fleet.js';
export type {
  Device,
  DeviceConnectedEvent,
  DeviceDisconnectedEvent,
  DeviceDroppedEvent,
  DeviceRefusedEvent,
  DeviceStatus,
  DeviceWakeFailedEvent,
  Fleet,
  FleetEvent,
  FleetKeys,
  FleetOptions,
} from './types.js';
