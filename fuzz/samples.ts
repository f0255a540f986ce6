import { decodeClientHello, decodeServerHello } from '../lib/messages/hello.js';
import type { Credentials } from './credentials.js';
import { play } from './pipeline/play.js';
import { scenarios } from './pipeline/scenarios.js';

export type Samples = Record<'records' | 'contents' | 'messages' | 'extensions', Uint8Array[]>;

/** What honest sessions send, at each layer. */
export function recordSamples(credentials: Credentials): Samples {
  const plays = (['1.2', '1.3'] as const).flatMap((protocol) =>
    scenarios(credentials, true).map((scenario) => play({ link: 'udp', protocol }, scenario(), [])),
  );
  const messages = plays.flatMap((one) => one.messages);
  const records = plays.flatMap((one) => one.records);
  const hellos = messages.flatMap(({ name, body }) => {
    if (name === 'client_hello') return [decodeClientHello(body).extensions];
    return name === 'server_hello' ? [decodeServerHello(body).extensions] : [];
  });
  return {
    records: distinct(records.map(({ sealed }) => sealed)),
    contents: distinct(records.map(({ payload }) => payload)),
    messages: distinct(messages.map(({ body }) => body)),
    extensions: distinct(hellos.flatMap((extensions) => [...extensions.values()])),
  };
}

/** One of each length and first byte. */
const distinct = (all: Uint8Array[]): Uint8Array[] => [
  ...new Map(all.map((bytes) => [`${bytes.length} ${bytes[0]}`, new Uint8Array(bytes)])).values(),
];
