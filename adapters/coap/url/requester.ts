import { randomBytes } from 'node:crypto';
import { Observable, switchMap } from 'rxjs';
import type { Session } from '../../../index.js';
import { Client } from '../client/client.js';
import { Observation } from '../client/observation.js';
import { exchange, send, type Transfer, type TransferLimits } from '../client/transfer.js';
import { TransferRunner } from '../client/transfer-runner.js';
import { Endpoint } from '../endpoint.js';
import { type Content, MAX_TOKEN_SIZE, type Message, Observe, withOptions } from '../message.js';
import type { Parameters } from '../package.js';
import type { Plan } from './plan.js';

/** RFC 7252 §4.6 and §4.8. */
const PARAMETERS: Parameters = {
  ackTimeout: 2,
  ackRandomFactor: 1.5,
  maxRetransmit: 4,
  exchangeLifetime: 247,
  nonLifetime: 145,
  maxRTT: 202,
  maxMessageSize: 1152,
  maxPayloadSize: 1024,
};

export interface Notification {
  readonly response: Message;
  /** Whether this response ends the observation, or shows that the server has not begun it. */
  readonly isLast: boolean;
}

/** Makes one request on one session, without the coap package. Unsubscribing abandons it. */
export class Requester {
  readonly #client: Client;
  readonly #request: Content;
  readonly #limits: TransferLimits;

  constructor(session: Session, { request, maxBodySize }: Plan) {
    this.#client = Client.of(Endpoint.of(session, PARAMETERS), () => false);
    this.#request = { ...request, token: randomBytes(MAX_TOKEN_SIZE) };
    this.#limits = this.#client.transferLimits(maxBodySize);
  }

  /** Emits the whole response, and completes. Errors if the session closes first. */
  ask(): Observable<Message> {
    return new Observable((subscriber) => {
      subscriber.add(this.#client.admit((error) => subscriber.error(error)));
      this.#run(() => exchange(this.#request, this.#limits)).subscribe(subscriber);
    });
  }

  /**
   * Registers, and emits the response and each notification. Every subscription uses the same token, so that the server
   * renews its entry and does not add one (RFC 7641 §3.3.1). The end of the session is for the caller to notice.
   */
  observe(): Observable<Notification> {
    const request = withOptions(this.#request, { Observe: Observe.register });
    return this.#run(() => send(request, this.#limits)).pipe(
      switchMap((first) => this.#follow(request, first)),
    );
  }

  #follow(request: Content, first: Message): Observable<Notification> {
    return new Observable((subscriber) => {
      const observation = new Observation(this.#client, request, this.#newRunner(), this.#limits, {
        value: (response, isLast) => subscriber.next({ response, isLast }),
        failed: (error) => subscriber.error(error),
        replaced: () => subscriber.complete(),
      });
      subscriber.add(() => observation.stop());
      observation.response(first);
    });
  }

  #run(transfer: () => Transfer): Observable<Message> {
    return new Observable((subscriber) => {
      const runner = this.#newRunner();
      subscriber.add(() => runner.stop());
      runner.run(transfer(), {
        response(response) {
          subscriber.next(response);
          subscriber.complete();
        },
        failed: (error) => subscriber.error(error),
      });
    });
  }

  #newRunner(): TransferRunner {
    return new TransferRunner(this.#client, { type: 'CON', maxRetransmit: undefined });
  }
}
