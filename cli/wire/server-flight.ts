import { type Fragment, isRetry } from './fragments.js';

/** Room for a flight with the requests for a cookie before it. */
const MAX_MESSAGES = 16;
const MAX_LENGTH = 64 * 1024;

const LAST_MESSAGES = ['server_hello_done', 'finished'];

interface Message {
  readonly name: string;
  readonly body: Buffer;
  /** A 1 for each byte of the body that has come. */
  readonly received: Uint8Array;
}

/** Puts the flight that begins with a ServerHello together, from fragments in any order. */
export class ServerFlight {
  readonly #messages = new Map<number, Message>();

  add({ name, length, sequence, offset, bytes }: Fragment): void {
    if (sequence >= MAX_MESSAGES || length > MAX_LENGTH) return;
    let message = this.#messages.get(sequence);
    if (message?.name !== name || message.body.length !== length) {
      message = { name, body: Buffer.alloc(length), received: new Uint8Array(length) };
      this.#messages.set(sequence, message);
    }
    message.body.set(bytes, offset);
    message.received.fill(1, offset, offset + bytes.length);
  }

  /** The bodies by name, from the ServerHello up to the first message that is not whole yet. */
  get bodies(): ReadonlyMap<string, Buffer> {
    const bodies = new Map<string, Buffer>();
    for (let sequence = 0; sequence < MAX_MESSAGES; sequence++) {
      const message = this.#messages.get(sequence);
      if (message === undefined || message.received.includes(0)) {
        if (bodies.size > 0) break;
      } else if (bodies.size > 0 || (message.name === 'server_hello' && !isRetry(message.body))) {
        bodies.set(message.name, message.body);
      }
    }
    return bodies;
  }

  get isWhole(): boolean {
    const { bodies } = this;
    return LAST_MESSAGES.some((name) => bodies.has(name));
  }
}
