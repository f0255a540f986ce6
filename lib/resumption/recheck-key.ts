import { type KeyForm, parsePresented } from '../identity/presented.js';
import { checkKey, consultHook, type VerifyContext } from '../identity/trust.js';
import type { Task } from '../task.js';
import type { PendingPeer } from './resumable.js';

/** Judges a saved key as a full handshake would, and throws as that does. The hook waits for `confirm`. */
export function* recheckKey(
  context: VerifyContext,
  form: KeyForm,
  items: readonly Uint8Array[],
): Task<PendingPeer<never> | undefined> {
  const presented = parsePresented(context.trust.toolkit, form, items);
  if (!presented) return undefined;
  const identity = yield* checkKey(context, presented);
  return { confirm: () => consultHook(context, identity) };
}
