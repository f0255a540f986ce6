import type { Observable } from 'rxjs';
import type { Endpoint } from '../usage/endpoint.js';
import type { FlagName, Flags } from '../usage/flags.js';

export interface Invocation {
  readonly endpoint: Endpoint;
  readonly flags: Flags;
  /** Emits once, to late subscribers too, on SIGINT or SIGTERM or when stdout is gone. */
  readonly stop: Observable<void>;
}

export interface Command {
  readonly name: string;
  /** One line for the overview. */
  readonly summary: string;
  /** The rest of its own help, wrapped. */
  readonly details: string;
  /** Arguments that make a typical call. */
  readonly example: string;
  /** Any other flag is wrong usage. */
  readonly flags: readonly FlagName[];
  /** Leaves no timer or socket behind once it settles, so the process ends by itself. */
  run(invocation: Invocation): Promise<void>;
}
