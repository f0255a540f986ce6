import { DtlsError } from '../../lib/base/errors.js';
import { BatchedIo } from './batched-io.js';
import { reachSocket } from './descriptor.js';
import type { StartIo } from './io.js';
import { plainIo } from './plain-io.js';
import { tuning } from './tuning.js';

function cannotBatch(reason: string, details?: { cause: unknown }): DtlsError {
  return new DtlsError('transport_failed', `Cannot batch sends: ${reason}`, details);
}

/**
 * Chooses an `Io` for each socket of a listener as it opens. `batch: true` asks for `sendmmsg` off the tuned path too.
 */
export function listenerIo({ batch, tuned }: Record<'batch' | 'tuned', boolean | undefined>): StartIo {
  return (open) => {
    const isTuned = tuned !== false && tuning().isOn;
    if (!isTuned && !batch) return plainIo(open);
    if (!['x64', 'arm64'].includes(process.arch)) throw cannotBatch('that needs x64 or arm64.');
    const gathering = batch === undefined ? 'replies' : batch ? 'turn' : 'none';
    return new BatchedIo(open, reachSocket(open.socket, cannotBatch), gathering, isTuned);
  };
}
