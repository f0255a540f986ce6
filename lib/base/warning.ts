/**
 * Says that the options work, but perhaps not as they were meant. Most warnings come when the operator is
 * made. A warning goes to the `diagnostics` option. If nothing observes `diagnostics`, Node prints it as a
 * process warning named `DtlsWarning`, and a page writes it to the console.
 */
export interface Warning {
  readonly type: 'warning';
  /**
   * The kind of warning. Later releases may add codes.
   *
   * - `anonymous_clients`: a server with a certificate lets in clients that prove nothing, although it has `psk`, or
   *   names `ca`, `pin`, `fingerprint` or `verify` with the value `undefined`. Set that value, or `clientAuth`.
   * - `short_psk`: a server has keys of fewer than 16 bytes, which can be guessed.
   * - `entry_unused`: part of a list or a file is left out.
   * - `credentials_refused`: a value of `credentials` is bad, and the previous credentials stay in use.
   * - `credentials_awaited`: `credentials` has given no value for 5 s, so nothing has begun.
   */
  readonly code:
    'anonymous_clients' | 'entry_unused' | 'short_psk' | 'credentials_refused' | 'credentials_awaited';
  /** Names the option, the reason and the remedy. It holds no secret. */
  readonly message: string;
}

/** `problem` completes a sentence that begins with the option's name. */
export type Warn = (option: string, problem: string, code?: Warning['code']) => void;
