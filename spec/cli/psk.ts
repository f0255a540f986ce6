export const KEY_HEX = '00112233445566778899aabbccddeeff';
export const psk = { identity: 'sensor', key: Buffer.from(KEY_HEX, 'hex') };
export const PSK = ['--psk', `sensor:${KEY_HEX}`];
