import { map, type Observable, switchMap, take } from 'rxjs';
import { responseOf } from './content.js';
import { checkObject, planOf } from './plan.js';
import { Requester } from './requester.js';
import type { CoapRequestOptions, CoapResponse } from './types.js';

const METHODS = ['GET', 'POST', 'PUT', 'DELETE', 'FETCH', 'PATCH', 'iPATCH'];

/**
 * On subscription, connects to a `coaps://` URL and makes one request. Emits the whole response, whatever its code, closes
 * the session and completes. Errors with a `DtlsError` if the handshake fails or no response comes. Throws at once if the
 * URL or an option is wrong. It does not need the coap package.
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
