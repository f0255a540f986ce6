import {
  concatMap,
  defer,
  EMPTY,
  filter,
  map,
  type Observable,
  switchMap,
  takeWhile,
  throwError,
} from 'rxjs';
import { type ChannelEvent, DtlsError, reconnecting } from '../../../index.js';
import { responseOf } from './content.js';
import { checkObject, planOf } from './plan.js';
import { readRenewal, renewing } from './renewing.js';
import { Requester } from './requester.js';
import type { CoapObserveOptions, CoapResponse } from './types.js';

/** Whether the error is a passing failure, which a client meets while its server is down, starting or full. */
function isPassing({ code, alert }: DtlsError): boolean {
  if (code === 'alert_received') return alert === 'internal_error' || alert === 'close_notify';
  return code === 'timeout' || code === 'transport_failed';
}

/** Until the server has once answered, any failure may be a wrong address or key, and must not be hidden. */
function fatalError(event: ChannelEvent, hasAnswered: boolean): DtlsError | undefined {
  if (event.type === 'failed') return hasAnswered && isPassing(event.error) ? undefined : event.error;
  if (event.type !== 'disconnected' || hasAnswered) return undefined;
  // Only `renewing` closes a session from this side.
  if (event.reason === 'local') {
    return new DtlsError('timeout', 'The server shook hands, but answers no CoAP.');
  }
  return event.error ?? new DtlsError('session_closed', 'The server closed the session before it answered.');
}

/**
 * Observes a `coaps://` URL (RFC 7641), whose port is 5684 by default. Each subscription opens a session of its own
 * over UDP, and emits the response and each notification. Unsubscribing closes the session. Throws at once if the URL
 * or an option is wrong. The `coap` package is not needed.
 *
 * The observation survives a restart of its server. After a crash it is back within `renewAfter` plus `answerWithin`,
 * plus the wait of `reconnecting` between attempts. It emits the current value on each new session, and after a renewal
 * only if the value has changed. If the server ends the observation, as libcoap does with `4.04` when it stops, that
 * response is emitted and the renewals go on.
 *
 * It completes only if the first response begins no observation. Until that response it errors with any failure, so
 * that a wrong address or key shows. Afterwards it waits for a server that is down or full, and errors if a handshake
 * fails for another cause, such as a certificate that is refused.
 *
 * @example
 * coapObserve('coaps://sensor.example/temperature', { psk }).subscribe(({ text }) => console.log(text));
 */
export function coapObserve(url: string | URL, options: CoapObserveOptions): Observable<CoapResponse> {
  checkObject(options);
  const { renewAfter, answerWithin, ...rest } = options;
  const { scheduler } = options;
  const plan = planOf(url, rest, ['GET', 'FETCH']);
  const renewal = readRenewal({ renewAfter, answerWithin, scheduler });

  return defer(() => {
    let isObserving = false;
    return reconnecting(plan.sessions, { scheduler }).pipe(
      filter(({ type }) => type === 'connected' || type === 'disconnected' || type === 'failed'),
      // CoAP reads each message a microtask late, and the end of a session must not overtake its last.
      concatMap((event) => Promise.resolve(event)),
      switchMap((event) => {
        const error = fatalError(event, isObserving);
        if (error) return throwError(() => error);
        if (event.type !== 'connected') return EMPTY;
        return renewing(event.session, new Requester(event.session, plan).observe(), renewal);
      }),
      takeWhile(({ isLast }) => (isObserving ||= !isLast), true),
      map(({ response }) => responseOf(response)),
    );
  });
}
