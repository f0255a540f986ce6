// Every key comes from one secret, so that gateways which share it need no list of devices.
import { hkdfSync } from 'node:crypto';

const derive = (secret: string, purpose: string) =>
  new Uint8Array(hkdfSync('sha256', secret, '', purpose, 32));

/** A name becomes a level of an MQTT topic, so it must hold no `/`, `+` or `#`. */
export const isDeviceName = (name: string): boolean => /^[a-z0-9-]{1,64}$/.test(name);

export const deviceKey = (secret: string, name: string): Uint8Array => derive(secret, `device ${name}`);

export const handoverKey = (secret: string): Uint8Array => derive(secret, 'handover');
