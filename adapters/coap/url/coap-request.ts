import { map, type Observable, switchMap, take } from 'rxjs';
import { responseOf } from './content.js';
import { checkObject, planOf } from './plan.js';
import { Requester } from './requester.js';
import type { CoapRequestOptions, CoapResponse } from './types.js';

const METHODS = ['GET', 'POST', 'PUT', 'DELETE', 'FETCH', 'PATCH', 'iPATCH'];

/**
 * Makes one request to a `coaps://` URL, whose port is 5684 by default. Each subscription opens a session of its own
 * over UDP, emits the whole response, closes the session and completes. A response with an error code such as `4.04` is
 * emitted like any other, with `ok: false`. The `coap` package is not needed.
 *
 * Throws at once if the URL or an option is wrong. Errors with a `DtlsError` if the handshake fails, and for the causes
 * that {@link coapAgent} lists. Some servers meet a wrong PSK with silence, and the `timeout` then takes a minute
 * unless you set `handshakeTimeout`.
 *
 * For other options of a message, or for many requests on one session, use {@link coapAgent}.
 *
 * @example
 * coapRequest('coaps://sensor.example/temperature', { psk }).subscribe(({ code, text }) => console.log(code, text));
 */
export function coapRequest(url: string | URL, options: CoapRequestOptions): Observable<CoapResponse> {
  checkObject(options);
  const plan = planOf(url, options, METHODS);
  return plan.sessions.pipe(
    switchMap((session) => new Requester(session, plan).ask()),
    take(1),
    map(responseOf),
  );
}
