import type { OperatorFunction } from 'rxjs';
import { PeerState } from '../endpoint/peer-state.js';
import type { Signal } from '../endpoint/signal.js';
import { type Input, inputs, valueOf } from '../per-peer/inputs.js';
import type { ClientEndpoint } from './client-endpoint.js';

/** A client's first stage. It makes the server its one peer, begins the handshake, and gives that peer every input. */
export function connect(endpoint: ClientEndpoint): OperatorFunction<Input, Signal> {
  return inputs(endpoint, () => {
    const length = endpoint.config.connectionIdLength;
    const id = length === undefined ? undefined : endpoint.settings.crypto.randomBytes(length);
    const peer = endpoint.add(new PeerState(endpoint.server, id));
    endpoint.submit(peer, { type: 'connect' });
    return (input) => endpoint.command(peer, valueOf(input));
  });
}
