/** Options that work, but perhaps not as they were meant. Later releases may add codes. */
export interface Warning {
  readonly type: 'warning';
  /**
   * `anonymous_clients`: a server with `psk` also lets in clients that show nothing. `entry_unused`: part of a list or
   * file is left out. `short_psk`: a server has keys that can be guessed. `credentials_refused`: a value of
   * `credentials` is not used. `credentials_awaited`: its first value is long in coming.
   */
  readonly code:
    'anonymous_clients' | 'entry_unused' | 'short_psk' | 'credentials_refused' | 'credentials_awaited';
  /** Names the option, the reason and the remedy. It holds no secret. */
  readonly message: string;
}

/** `problem` completes a sentence that begins with the option's name. */
export type Warn = (option: string, problem: string, code?: Warning['code']) => void;
