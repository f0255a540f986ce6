import type { OperatorFunction } from 'rxjs';
import { PeerState } from '../endpoint/peer-state.js';
import type { Signal } from '../endpoint/signal.js';
import { type Input, inputs, valueOf } from '../per-peer/inputs.js';
import type { ClientEndpoint } from './client-endpoint.js';

/**
 * A client's first stage, which it needs. It makes the server the link's one peer and begins the handshake. Records,
 * deadlines and the session's commands all enter the pipeline here.
 */
export function connect(endpoint: ClientEndpoint): OperatorFunction<Input, Signal> {
  return inputs(endpoint, () => {
    const length = endpoint.config.connectionIdLength;
    const id = length === undefined ? undefined : endpoint.settings.crypto.randomBytes(length);
    const peer = endpoint.add(new PeerState(endpoint.server, id));
    endpoint.submit(peer, { type: 'connect' });
    return (input) => endpoint.command(peer, valueOf(input));
  });
}
