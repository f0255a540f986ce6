import { concat, NEVER, of, Subject } from 'rxjs';
import { tlsServer } from '../../index.js';
import { piecesOf } from '../../lib/base/bytes.js';
import { struct, vector16, vector24 } from '../../lib/codec/writer.js';
import { decodeClientHello, encodeClientHello } from '../../lib/messages/hello.js';
import { TLS } from '../../lib/stream/dialect.js';
import { Connections } from '../../spec/support/connections.js';
import { SERVER } from '../../spec/support/wire.js';
import { Clock } from '../../spec/support/world.js';

export const PADDING = 21;

/** The records of a real client's TLS hello, after `edit` has changed it in place. */
export function editedHello(protocol, options, edit) {
  const network = new Connections('tcp', 10, protocol);
  const client = network.client({ groups: ['x25519', 'p256'], ...options });
  const hello = decodeClientHello(network.ends.client.sent[0].data.subarray(9), TLS);
  client.stop();
  edit(hello);
  const body = encodeClientHello({ ...hello, extensions: [...hello.extensions] }, TLS);
  return struct(piecesOf(struct(1, vector24(body)), 2 ** 14).map((piece) => [22, 3, 3, vector16(piece)]));
}

/** Prepares a TLS server, and returns what feeds it these pieces and gives its first answer. */
export function tlsFeeder(options, pieces) {
  const [datagrams, answers] = [new Subject(), []];
  const traits = { reliable: true, framing: 'stream' };
  const link = { datagrams, send: (data) => answers.push(data), local: SERVER, remote: SERVER, traits };
  concat(of(link), NEVER)
    .pipe(tlsServer({ ...options, scheduler: new Clock() }))
    .subscribe();
  return () => {
    for (const data of pieces) datagrams.next({ data, from: SERVER });
    return answers[0];
  };
}
