import { Observable, type Observer, Subject, type Subscriber } from 'rxjs';

function connect<T>(this: Observable<T>, subscriber: Subscriber<T>): void {
  if (this instanceof LightSubject) this.attach(subscriber);
}

/** Behaves as a Subject, but makes one only for a second subscriber. */
export class LightSubject<T> extends Observable<T> implements Observer<T> {
  #target: Subscriber<T> | Subject<T> | undefined;
  #end: ((observer: Observer<T>) => void) | undefined;

  constructor() {
    super(connect);
  }

  attach(subscriber: Subscriber<T>): void {
    const target = this.#target;
    if (this.#end) this.#end(subscriber);
    else if (target instanceof Subject) target.subscribe(subscriber);
    else if (!target || target.closed) this.#target = subscriber;
    else {
      const subject = (this.#target = new Subject<T>());
      subject.subscribe(target);
      subject.subscribe(subscriber);
    }
  }

  next(value: T): void {
    this.#target?.next(value);
  }

  error(error: unknown): void {
    this.#finish((observer) => observer.error(error));
  }

  complete(): void {
    this.#finish((observer) => observer.complete());
  }

  #finish(end: (observer: Observer<T>) => void): void {
    this.#end ??= end;
    if (this.#target) end(this.#target);
  }
}
