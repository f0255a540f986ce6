import type { Observable } from 'rxjs';
import type { Endpoint } from '../usage/endpoint.js';
import type { Flag, FlagName, Flags } from '../usage/flags.js';

export interface Invocation {
  readonly endpoint: Endpoint;
  readonly flags: Flags;
  /** Emits once, to late subscribers too, on SIGINT or SIGTERM or when stdout is gone. */
  readonly stop: Observable<void>;
}

interface Described {
  readonly name: string;
  /** One line for the overview. */
  readonly summary: string;
  /** The rest of its own help, wrapped. */
  readonly details: string;
  /** Arguments that make a typical call. */
  readonly example: string;
  /** Any other flag is wrong usage. */
  readonly flags: readonly FlagName[];
  /** The help of a flag whose usual words do not fit this command. */
  readonly wording?: Partial<Record<FlagName, Pick<Flag, 'about' | 'argument'>>>;
}

/** A command that takes a URL. */
export interface Command extends Described {
  readonly operands?: undefined;
  /** Leaves no timer or socket behind once it settles, so the process ends by itself. */
  run(invocation: Invocation): Promise<void>;
}

/** A command that uses no network. */
export interface LocalCommand extends Described {
  /** What its help has in place of the URL. */
  readonly operands: string;
  run(operands: readonly string[], flags: Flags): Promise<void>;
}

export type AnyCommand = Command | LocalCommand;
