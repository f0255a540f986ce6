import { DtlsError } from '../base/errors.js';
import { wait } from '../base/task.js';
import { agree } from '../crypto/agree.js';
import type { CommonState } from './client-state.js';
import type { EcdhParams } from './ecdh-params.js';

export function* exchangeEcdh({ context, parameters }: CommonState, params: EcdhParams) {
  const group = context.policy.groups12.find(({ id }) => id === params.group);
  if (group === undefined) {
    throw new DtlsError(
      'illegal_parameter',
      `The server selected group ${params.group}, which was not offered.`,
    );
  }
  const share = yield* wait(context.policy.crypto.keyShare(group.name));
  return {
    parameters: { ...parameters, negotiated: { ...parameters.negotiated, group: group.name } },
    publicKey: share.publicKey,
    secret: yield* agree(share, params.publicKey),
  };
}
