import type { ClientOptions } from '../../../index.js';
import type { CoapOptions } from '../options.js';

/** A Content-Format: one of these names, or any number from IANA's registry. */
export type CoapFormat =
  | 'text/plain'
  | 'application/link-format'
  | 'application/xml'
  | 'application/octet-stream'
  | 'application/json'
  | 'application/cbor'
  | number;

/**
 * The options of {@link coapRequest}: those of `dtlsClient`, and those of the request. Here `protocol` is `'1.2'` by
 * default, because a constrained server may have no room for the larger hello that also offers 1.3.
 */
export interface CoapRequestOptions extends ClientOptions, CoapOptions {
  /** The request's method. Default: `'GET'`. */
  readonly method?: 'GET' | 'POST' | 'PUT' | 'DELETE' | 'FETCH' | 'PATCH' | 'iPATCH' | undefined;
  /**
   * The request's body, which a GET or DELETE must not have. Text is sent as UTF-8, and a large body is sent in blocks.
   */
  readonly payload?: Uint8Array | string | undefined;
  /** The Content-Format of `payload`. By default the request names none. */
  readonly format?: CoapFormat | undefined;
  /** The Content-Format that the response is to have. By default the server chooses. */
  readonly accept?: CoapFormat | undefined;
}

/** The options of {@link coapObserve}: those of {@link CoapRequestOptions}, and two timers. */
export interface CoapObserveOptions extends CoapRequestOptions {
  /** The request's method. Only these two can observe. Default: `'GET'`. */
  readonly method?: 'GET' | 'FETCH' | undefined;
  /** How long the server may be quiet before the observation is registered again, in milliseconds. Default: 10,000. */
  readonly renewAfter?: number | undefined;
  /**
   * How soon the server must answer that renewal, in milliseconds. If it does not, the session is closed and a new one
   * is made. Default: 5,000.
   */
  readonly answerWithin?: number | undefined;
}

/** A whole response or notification. */
export interface CoapResponse {
  /** The response code, such as `2.05` or `4.04`. A Reset from the server has `0.00`. */
  readonly code: string;
  /** Whether the code is a success. */
  readonly ok: boolean;
  /** The whole body, however many blocks it came in. */
  readonly payload: Uint8Array;
  /** The payload, read as UTF-8. */
  readonly text: string;
  /** The payload's Content-Format: its name if {@link CoapFormat} has one, and otherwise its number. */
  readonly format: CoapFormat | undefined;
  /** All options of the response, such as `ETag` and `Location-Path`. An option without a name goes by its number. */
  readonly options: readonly { readonly name: string; readonly value: Uint8Array }[];
}
