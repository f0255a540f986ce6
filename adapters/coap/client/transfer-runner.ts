import { type Content, type Message, optionOf, targetOf } from '../message.js';
import type { Cancel } from '../timers.js';
import type { Client, ResponseListener, Sending } from './client.js';
import type { Transfer } from './transfer.js';

/** Makes the requests of one transfer at a time. It calls its listener as the last thing that it does. */
export class TransferRunner {
  readonly #client: Client;
  readonly #sending: Sending;
  #cancelRequest: Cancel | undefined;
  #leaveQueue: Cancel | undefined;

  constructor(client: Client, sending: Sending) {
    this.#client = client;
    this.#sending = sending;
  }

  get isBusy(): boolean {
    return this.#cancelRequest !== undefined || this.#leaveQueue !== undefined;
  }

  /** Abandons any earlier transfer. */
  run(transfer: Transfer, listener: ResponseListener): void {
    this.stop();
    const failed = (error: unknown): void => {
      this.stop();
      listener.failed(error);
    };
    const ask = (request: Content, isFirst: boolean): void => {
      // Later requests are always confirmable, since nothing else would recover a lost block.
      const sending = isFirst ? this.#sending : { ...this.#sending, type: 'CON' as const };
      try {
        this.#cancelRequest = this.#client.ask(request, sending, { response: resume, failed });
      } catch (error) {
        failed(error);
      }
    };
    const resume = (response?: Message): void => {
      let step: IteratorResult<Content, Message>;
      try {
        step = response ? transfer.next(response) : transfer.next();
      } catch (error) {
        return failed(error);
      }
      if (step.done) {
        this.stop();
        return listener.response(step.value);
      }
      const request = step.value;
      if (!optionOf(request, 'Block1')) ask(request, !response);
      else if (this.#leaveQueue) ask(request, false);
      else this.#leaveQueue = this.#client.queueUpload(targetOf(request), () => ask(request, false));
    };
    resume();
  }

  stop(): void {
    this.#cancelRequest?.();
    this.#leaveQueue?.();
    this.#cancelRequest = this.#leaveQueue = undefined;
  }
}
