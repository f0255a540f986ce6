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

/** The options of `dtlsClient`, in which `protocol` is `'1.2'` by default, and those of the request. */
export interface CoapRequestOptions extends ClientOptions, CoapOptions {
  /** Default: `GET`. */
  readonly method?: 'GET' | 'POST' | 'PUT' | 'DELETE' | 'FETCH' | 'PATCH' | 'iPATCH' | undefined;
  /** Text goes as UTF-8, and a large body in blocks. */
  readonly payload?: Uint8Array | string | undefined;
  /** Of the payload. */
  readonly format?: CoapFormat | undefined;
  /** The format that the response is to have. */
  readonly accept?: CoapFormat | undefined;
}

export interface CoapObserveOptions extends CoapRequestOptions {
  readonly method?: 'GET' | 'FETCH' | undefined;
  /** How long the server may be quiet before the observation is registered again. Default: 10,000. */
  readonly renewAfter?: number | undefined;
  /** How soon the server is expected to answer that. If it does not, a new session is made. Default: 5,000. */
  readonly answerWithin?: number | undefined;
}

/** A whole response or notification. */
export interface CoapResponse {
  /** Such as `2.05` or `4.04`. A Reset has `0.00`. */
  readonly code: string;
  /** Whether the code is a success. */
  readonly ok: boolean;
  readonly payload: Uint8Array;
  /** The payload, read as UTF-8. */
  readonly text: string;
  /** Its Content-Format, by name if `CoapFormat` has one. */
  readonly format: CoapFormat | undefined;
  /** All its options, such as `ETag` and `Location-Path`. One that has no name goes by its number. */
  readonly options: readonly { readonly name: string; readonly value: Uint8Array }[];
}
