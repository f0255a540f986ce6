import { identity, pipe, tap } from 'rxjs';
import { ContentType, DtlsError, type StageRecord } from 'rxjs-dtls';
import type { Probe } from '../inspect/survey.js';
import { verboseStages } from '../report/verbose.js';
import { readAnswer } from '../wire/answer.js';
import { fragmentReader } from '../wire/fragments.js';
import { ServerFlight } from '../wire/server-flight.js';
import type { Invocation } from './command.js';
import type { Dialler } from './dial.js';

/**
 * A probe breaks its handshake off once the server's flight is whole. So it needs no credentials, and it cannot replace
 * the session of a device whose key it was given. The probe throws in a stage to do so, which sends an alert and frees
 * a server that takes one client at a time.
 */
export function prober({ endpoint, flags }: Invocation, dialler: Dialler): Probe {
  return async (offer) => {
    const flight = new ServerFlight();
    const fragmentsOf = fragmentReader(endpoint.protocol);
    const collect = tap<StageRecord>(({ type, payload }) => {
      if (type !== ContentType.handshake) return;
      for (const fragment of fragmentsOf(payload)) flight.add(fragment);
      if (flight.isWhole) throw new Error('inspect has seen enough.');
    });
    const { servername, alpn, mtu, 'raw-key': rawKey } = flags;
    const verbose = verboseStages(endpoint, flags);
    const stages = { ...verbose, inbound: pipe(verbose?.inbound ?? identity, collect) };
    const options = { ...offer, servername, alpn, mtu, rawKey, insecure: true, stages };
    let hasLink = false as boolean;

    const ending = await dialler(options, () => (hasLink = true))
      .forEach((session) => session.close())
      .catch((error: unknown) => {
        if (hasLink && error instanceof DtlsError) return error;
        throw error;
      });
    const answer = readAnswer(flight.bodies, offer.protocol);
    if (answer && offer.ciphers.includes(answer.suite)) return answer;
    if (ending && ending.code !== 'hook_failed') return ending;
    return new DtlsError('illegal_parameter', "The server's answer is malformed, or does not fit our hello.");
  };
}
