const KEY = Buffer.from('bench fleet key!');

/** Every device has the same key, that of generator/device-handshake.c. */
export const psk = () => KEY;
