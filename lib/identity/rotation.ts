import { checkKeys, invalidOption } from '../base/check.js';
import { messageOf } from '../base/errors.js';
import { andThen } from '../base/task.js';
import type { Warning } from '../base/warning.js';
import { type CredentialOptions, OWN_KEYS } from '../crypto/credential.js';

export type Update = CredentialOptions & { readonly certificates?: unknown };

/** What an update leaves out is taken from the previous policy, since the bytes that it was read from may be gone. */
export interface Rotation<O, P> {
  readonly previous: P;
  readonly update: Partial<O>;
}

const UPDATE_KEYS = [...OWN_KEYS, 'passphrase', 'ca', 'crl', 'psk'];

/** An update cannot remove an option, so it can never switch off the checks of `ca` or `crl`. */
function withUpdate<Options extends Update>(options: Options, update: Update): Options {
  checkKeys('credentials', update, UPDATE_KEYS);
  if ('then' in update) throw invalidOption('credentials', 'must emit objects, not promises');
  const given = Object.entries(update).filter(([, value]) => value !== undefined);
  const replaced = OWN_KEYS.some((name) => update[name] !== undefined)
    ? OWN_KEYS.map((name) => [name, undefined])
    : [];
  return { ...options, ...(Object.fromEntries([...replaced, ...given]) as Partial<Options>) };
}

/** What the values of `credentials` have made of the options so far. */
export class CredentialState<O extends Update, P> {
  policy: P | undefined;
  #options: O;
  readonly #load: (options: O, rotation?: Rotation<O, P>) => P | Promise<P>;
  readonly #warn: (code: Warning['code'], message: string) => void;

  constructor(
    options: O,
    load: (options: O, rotation?: Rotation<O, P>) => P | Promise<P>,
    warn: (code: Warning['code'], message: string) => void,
  ) {
    this.#options = { ...options };
    this.#load = load;
    this.#warn = warn;
  }

  /** Throws or rejects for a bad value, and then changes nothing. */
  apply(update: Update): P | Promise<P> {
    const options = withUpdate(this.#options, update);
    const rotation = this.policy && { previous: this.policy, update: update as Partial<O> };
    return andThen<P, P>(this.#load(options, rotation), (policy) => {
      this.#options = options;
      return (this.policy = policy);
    });
  }

  /** Throws the error if there is no policy to go on with. */
  onError(error: unknown): void {
    if (!this.policy) throw error;
    this.#warn('credentials_refused', `The old credentials stay in use. ${messageOf(error)}`);
  }

  onLongWait(): void {
    if (this.policy) return;
    const remedy = 'To begin with the other options, use startWith({})';
    this.#warn('credentials_awaited', `Nothing begins until option "credentials" emits. ${remedy}.`);
  }
}
