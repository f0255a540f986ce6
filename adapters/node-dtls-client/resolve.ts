import dns from 'node:dns';
import type { SocketOptions } from 'node:dgram';
import { isIP } from 'node:net';
import { Observable, throwError, timeout } from 'rxjs';
import { DtlsError } from '../../index.js';

/**
 * Emits the IP address of `name`, or errors with the resolver's error. It asks as `node:dgram` does, since some programs
 * replace `dns.lookup` to give a bridge a name.
 */
export function resolve(name: string, { type, lookup }: SocketOptions, deadline: number): Observable<string> {
  const family = type === 'udp6' ? 6 : 4;
  const found = new Observable<string>((subscriber) => {
    ((lookup ?? dns.lookup) as typeof dns.lookup)(name, family, (error, host) => {
      if (error) subscriber.error(error);
      else if (isIP(host) === family) subscriber.next(host);
      else {
        subscriber.error(new DtlsError('transport_failed', `A socket of type ${type} cannot reach ${host}.`));
      }
      subscriber.complete();
    });
  });
  const unanswered = (): DtlsError => new DtlsError('timeout', `The look-up of ${name} was not answered.`);
  return found.pipe(timeout({ first: deadline, with: () => throwError(unanswered) }));
}
