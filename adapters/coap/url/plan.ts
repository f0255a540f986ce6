import type { Observable } from 'rxjs';
import { udpConnect } from 'rxjs-dtls/udp';
import { dtlsClient, type Session } from '../../../index.js';
import { invalidOption } from '../../common/errors.js';
import type { Content } from '../message.js';
import { readMaxBodySize } from '../options.js';
import { requestOf } from './content.js';
import { readUrl } from './read-url.js';
import type { CoapRequestOptions } from './types.js';

/** What a URL and its options come to, once all of them have been checked. */
export interface Plan {
  readonly sessions: Observable<Session>;
  /** It has no token yet. */
  readonly request: Content;
  readonly maxBodySize: number;
}

export function checkObject(options: unknown): void {
  if (typeof options === 'object' && options !== null) return;
  throw invalidOption(
    'options',
    'must be an object, with at least a way to verify the server, such as "psk"',
  );
}

/** The default is 1.2 alone: constrained servers speak it, and may have no room for a hello that also offers 1.3. */
export function planOf(url: string | URL, options: CoapRequestOptions, methods: readonly string[]): Plan {
  const { method, payload, format, accept, maxBodySize, protocol = '1.2', ...client } = options;
  const { address, options: resource } = readUrl(url);
  return {
    request: requestOf(resource, { method, payload, format, accept }, methods),
    maxBodySize: readMaxBodySize({ maxBodySize }),
    sessions: udpConnect(address).pipe(dtlsClient({ ...client, protocol })),
  };
}
