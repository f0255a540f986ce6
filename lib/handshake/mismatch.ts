import { DtlsError } from '../base/errors.js';
import type { Side } from './side.js';

const TRANSMISSIONS = 3;

/**
 * A peer with another PSK sends a Finished that never decrypts, and retransmits it. Telling that pattern from damaged
 * or stray records lets the handshake fail with its true cause in seconds, and not with a timeout a minute later.
 */
export class MismatchDetector {
  readonly #minDuration: number;
  #since = Infinity;
  #highest = -1;
  #count = 0;

  /** `minDuration` is the least time to wait for a Finished that does decrypt. */
  constructor(minDuration: number) {
    this.#minDuration = minDuration;
  }

  /** Notes a handshake record that did not decrypt, and says whether the keys must differ. */
  confirms(sequence: number, now: number): boolean {
    if (sequence <= this.#highest) return false;
    this.#highest = sequence;
    this.#since = Math.min(this.#since, now);
    return ++this.#count >= TRANSMISSIONS && now - this.#since >= this.#minDuration;
  }
}

export function keyMismatch(): DtlsError {
  const problem = "The peer's finished message does not decrypt. Check for a key mismatch: compare the PSKs.";
  return new DtlsError('key_mismatch', problem);
}

export function badFinished(sender: Side): DtlsError {
  return new DtlsError(
    'bad_finished',
    `The ${sender}'s Finished is wrong: the handshake was altered on its way.`,
  );
}
