import type { Address } from '../base/address.js';
import { isBytes } from '../base/bytes.js';
import type { DropReason } from '../base/drop.js';
import { alertToSend, asDtlsError, type DtlsError } from '../base/errors.js';
import { callSyncHook } from '../base/hook.js';
import { alertContent } from '../messages/alert.js';
import { type ClientHello, decodeClientHello } from '../messages/hello.js';
import { decodeFragments, encodeMessage, FRAGMENT_HEADER_SIZE, HandshakeType } from '../messages/message.js';
import { plainRecord } from '../record/codec.js';
import { DTLS } from '../messages/dialect.js';
import { WriteEpoch } from '../record/epoch.js';
import { ContentType, MAX_PLAINTEXT, type WireRecord } from '../record/record.js';
import type { Challenger, CookieRequest } from './challenge.js';
import type { CookieContext, Cookies } from './cookies.js';
import { HelloPool } from './hello-pool.js';

/** A hello's message_seq goes up once for each cookie that the client is sent. No honest client gets near this. */
const MAX_HELLO_SEQUENCE = 64;
/** A verified hello goes on as one record. */
const MAX_HELLO_SIZE = MAX_PLAINTEXT - FRAGMENT_HEADER_SIZE;

/** A whole ClientHello in one record, from an address that has shown that it receives. */
export interface VerifiedHello extends WireRecord {
  /** @internal Its `cookie` is the cookie that was checked, whether that came in a field or in an extension. */
  readonly hello: ClientHello;
  readonly messageSequence: number;
  /** @internal When the cookie was made. For a cookie from a hook, it is the time of the check. */
  readonly issued: number;
}

export interface HelloGateOptions {
  readonly cookies: Cookies;
  readonly challenger: Challenger;
  /** The bytes that all fragmented hellos may take together. */
  readonly fragmentBudget: number;
  /** Whether this very hello began a handshake that is still under way. Its cookie may have expired since. */
  readonly isUnderWay: (hello: ClientHello, from: Address) => boolean;
  readonly reply: (datagram: Uint8Array, to: Address) => void;
  readonly onDrop: (reason: DropReason, from: Address) => void;
  readonly onBadCookie: (from: Address) => void;
  /** A hook failed, or a hello of 1.3 was refused. */
  readonly onFailure: (error: DtlsError, from: Address) => void;
}

function isHelloRecord({ type, epoch, payload }: WireRecord): boolean {
  return type === ContentType.handshake && epoch === 0 && payload[0] === HandshakeType.client_hello;
}

/** The stateless cookie exchange of RFC 6347 §4.2.1 and RFC 9147 §5.1. */
export class HelloGate {
  readonly #options: HelloGateOptions;
  readonly #pool: HelloPool;
  /** Only one hello of a datagram is judged. Each answer has its own IP and UDP headers, so many would amplify. */
  #judged = false;

  constructor(options: HelloGateOptions) {
    this.#options = options;
    this.#pool = new HelloPool(options.fragmentBudget);
  }

  /**
   * Returns what may pass: a record that is no hello, or the hello that this record completes if its cookie is valid. A
   * hello without a valid cookie is answered with a new cookie.
   */
  screen(record: WireRecord, now: () => number): WireRecord | VerifiedHello | undefined {
    if (record.index === 0) this.#judged = false;
    if (!isHelloRecord(record)) return record;
    const { from } = record;
    const drop = (reason: DropReason): void => this.#options.onDrop(reason, from);
    const fragments = decodeFragments(record.payload);
    if (fragments === undefined) drop('malformed');
    for (const fragment of fragments ?? []) {
      if (
        this.#judged ||
        fragment.type !== HandshakeType.client_hello ||
        fragment.sequence > MAX_HELLO_SEQUENCE
      ) {
        drop('unexpected');
      } else if (fragment.length > MAX_HELLO_SIZE) {
        drop('overflow');
      } else {
        const body = this.#pool.add(from, fragment, drop);
        this.#judged = body !== undefined;
        if (body) return this.#judge(record, fragment.sequence, body, now());
      }
    }
    return undefined;
  }

  #judge(record: WireRecord, sequence: number, body: Uint8Array, now: number): VerifiedHello | undefined {
    const { cookies, challenger, isUnderWay, onBadCookie, onDrop, onFailure, reply } = this.#options;
    const { from } = record;
    let hello: ClientHello;
    try {
      hello = decodeClientHello(body);
    } catch {
      onDrop('malformed', from);
      return undefined;
    }

    let answer: Uint8Array;
    try {
      const challenge = challenger(hello, body);
      const { cookie } = challenge;
      const context = { address: from, hello: challenge.bound, now };
      if (cookie !== hello.cookie) hello = { ...hello, cookie };
      // A hook that mistakenly returns a promise must not pass for true.
      const verdict: unknown =
        cookie.length > 0 &&
        (isUnderWay(hello, from) || callSyncHook('cookies', () => cookies.verify(cookie, context)));
      if (verdict === true) {
        const payload = encodeMessage({ type: HandshakeType.client_hello, sequence, body });
        const { type, version, epoch, index } = record;
        const issued = cookies.issued?.(cookie) ?? now;
        return {
          type,
          version,
          epoch,
          sequence: record.sequence,
          payload,
          from,
          index,
          hello,
          messageSequence: sequence,
          issued,
        };
      }
      if ('refusal' in challenge) throw challenge.refusal();
      if (cookie.length > 0) onBadCookie(from);
      const { type, version } = challenge.request;
      const request = callSyncHook('cookies', () => this.#request(challenge.request, body.length, context));
      const header = { type: ContentType.handshake, version, epoch: 0, sequence: record.sequence };
      answer = plainRecord(header, encodeMessage({ type, sequence, body: request }));
    } catch (cause) {
      const error = asDtlsError(cause);
      const alert = error.code === 'hook_failed' ? undefined : alertToSend(error);
      onFailure(error, from);
      if (!alert) return undefined;
      answer = WriteEpoch.plain(DTLS, record.sequence).seal(alertContent(alert));
    }
    reply(answer, from);
    return undefined;
  }

  #request(request: CookieRequest, helloSize: number, context: CookieContext): Uint8Array {
    const cookie = this.#options.cookies.generate(context);
    if (!isBytes(cookie) || cookie.length === 0) {
      throw new TypeError('generate must return a non-empty Uint8Array.');
    }
    const body = request.encode(cookie);
    // The hello and the answer have the same headers, so comparing their bodies limits the server's amplification.
    if (body.length > request.amplification * helloSize) {
      throw new RangeError(
        `a cookie of ${cookie.length} bytes would make the answer larger than the hello allows.`,
      );
    }
    return body;
  }
}
