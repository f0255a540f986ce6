import type { Task } from '../base/task.js';
import type { VerifiedIdentity } from './identity.js';
import { type KeyForm, parsePresented } from './presented.js';
import { checkKey, consultHook, type VerifyContext } from './trust.js';

/** Judges a saved key as a full handshake would, and throws as that does. The hook waits for `confirm`. */
export function* recheckKey(
  context: VerifyContext,
  form: KeyForm,
  items: readonly Uint8Array[],
): Task<{ readonly confirm: () => Task<VerifiedIdentity> } | undefined> {
  const presented = parsePresented(context.trust.toolkit, form, items);
  if (!presented) return undefined;
  const identity = yield* checkKey(context, presented);
  return { confirm: () => consultHook(context, identity) };
}
