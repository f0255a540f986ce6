/*
 * Our end, as a program for a network namespace: ROLE HOST PORT SCTP_PORT [lenient].
 * usrsctp's examples authenticate chunks when asked, but do not ask. `lenient` overlooks that.
 */
import { randomBytes } from 'node:crypto';
import { map, mergeMap, take, tap, toArray, NEVER } from 'rxjs';
import { sctpConnect, sctpListen } from '../../transports/sctp.js';
import { accept } from '../../transports/sctp/accept.js';
import { dial } from '../../transports/sctp/dial.js';
import { sctpLink } from '../../transports/sctp/link.js';
import { readSettings } from '../../transports/sctp/options.js';
import { udpConnect, udpListen } from '../../transports/udp.js';

const [role, host, port, sctpPort, lenient] = process.argv.slice(2);
const address = { host, port: Number(port) };
const options = { sctpPort: Number(sctpPort) };
const onListening = () => console.log('listening');
const overlook = map((association) => sctpLink({ ...association, authenticated: true }));
const report = ({ code, message }) => console.log(code, message);

function askForEchoes(link) {
  // The echo server answers each read by itself, and the largest message shows fragments going both ways.
  const messages = [1, 1000, 9000].map((size, index) => ({ data: randomBytes(size), stream: index + 1 }));
  for (const { data, stream } of messages) link.send(data, link.remote, { stream, ppid: 1000 + stream });
  return link.datagrams.pipe(
    take(messages.length),
    map(({ data, info }) => `${info.stream}:${info.ppid}:${messages[info.stream - 1].data.equals(data)}`),
    toArray(),
    tap((echoes) => console.log(echoes.sort().join(' '))),
  );
}

function shout(link) {
  link.datagrams.subscribe({
    next: ({ data, from }) => link.send(Buffer.from(Buffer.from(data).toString().toUpperCase()), from),
    error: report,
    complete: () => console.log('shut down'),
  });
}

if (role === 'connect') {
  const links = lenient
    ? dial(udpConnect(address), readSettings(options), () => NEVER).pipe(overlook)
    : sctpConnect({ ...address, ...options });
  links.pipe(mergeMap(askForEchoes)).subscribe({ error: report });
} else {
  const links = lenient
    ? accept(udpListen({ ...address, onListening }), { ...readSettings(options), maxConnections: 1 }).pipe(
        overlook,
      )
    : sctpListen({ ...address, ...options, onListening });
  links.subscribe(shout);
}
