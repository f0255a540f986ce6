/** What an origin store keeps. `id` tells entries apart, since a store reads neither certificate nor key. */
export function entry(origin, id, fields = {}) {
  return {
    origin,
    keyType: 'p256',
    notAfter: 1000,
    cert: Uint8Array.of(id),
    key: Uint8Array.of(id, 255),
    ...fields,
  };
}
