import { Observable, type Observer, type Subscriber } from 'rxjs';

function connect<T>(this: Observable<T>, subscriber: Subscriber<T>): void {
  if (this instanceof Inlet) this.subscriber = subscriber;
}

/** A Subject for one subscriber at a time, the latest, at a tenth of the weight. */
export class Inlet<T> extends Observable<T> implements Observer<T> {
  subscriber: Subscriber<T> | undefined;

  constructor() {
    super(connect);
  }

  next(value: T): void {
    this.subscriber?.next(value);
  }

  error(error: unknown): void {
    this.subscriber?.error(error);
  }

  complete(): void {
    this.subscriber?.complete();
  }
}
