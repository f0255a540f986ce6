import type { SchedulerLike } from 'rxjs';
import type { Address } from '../../lib/address.js';
import type { ClientPolicy, ServerPolicy } from '../../lib/handshake/context.js';
import { Dialogue } from '../../lib/handshake/dialogue.js';
import { openAsClient, openAsServer } from '../../lib/handshake/opening.js';
import { WriteEpoch } from '../../lib/record/epoch.js';
import type { VerifiedHello } from '../../lib/admission/hello-gate.js';
import type { Opening } from './establish.js';

export function clientOpening(
  policy: ClientPolicy,
  peer: Address,
  host: string,
  scheduler: SchedulerLike,
): Opening {
  const dialogue = new Dialogue();
  const now = (): number => scheduler.now();
  return { dialogue, firstSequence: 0, role: () => openAsClient({ policy, dialogue, peer, host, now }) };
}

/** A server has kept no count, so it goes on from the numbers in the hello (RFC 6347 §4.2.1, §4.2.2). */
export function serverOpening(policy: ServerPolicy, hello: VerifiedHello, scheduler: SchedulerLike): Opening {
  const { from: peer, messageSequence } = hello;
  const dialogue = new Dialogue(WriteEpoch.answering(hello), messageSequence);
  const now = (): number => scheduler.now();
  return {
    dialogue,
    firstSequence: messageSequence,
    role: () => openAsServer({ policy, dialogue, peer, now }),
  };
}
