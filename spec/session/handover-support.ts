export const KEY = new Uint8Array(32).fill(9);

/** A store with only the methods that each must have, and one queue under every name. */
export function storeInMemory(parcels = []) {
  const claims = new Set();
  return {
    parcels,
    put: (_queue, parcel) => parcels.push(parcel),
    take: () => parcels.shift(),
    claim: (id) => !claims.has(id) && Boolean(claims.add(id)),
  };
}

/** A store with the optional methods too, which knows a claimant again. */
export function peekableStore() {
  const [queues, claims] = [new Map(), new Map()];
  const at = (name) => queues.get(name) ?? queues.set(name, []).get(name);
  return {
    get parcels() {
      return [...queues.values()].flat();
    },
    put: (queue, parcel) => at(queue).push(parcel),
    take: (queue) => at(queue).shift(),
    peek: (queue, index) => at(queue)[index],
    remove: (queue, parcel) =>
      queues.set(
        queue,
        at(queue).filter((one) => one !== parcel),
      ),
    claim(id, _lifetime, claimant = Symbol()) {
      if (!claims.has(id)) claims.set(id, claimant);
      return claims.get(id) === claimant;
    },
  };
}

export const faultsOf = ({ diagnostics }) =>
  diagnostics.filter(({ type }) => type === 'store_fault').map(({ error }) => error.message);

/** Waits until the server has the ACK of its ticket, without which it would close the session in place of handing it over. */
export async function settled(client) {
  const session = await client.established();
  // The ticket comes before the first answer, so its ACK leaves before the second request.
  for (let round = 0; round < 2; round++) await session.ping().forEach(() => undefined);
  return client;
}
