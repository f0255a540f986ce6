import { struct, vector16 } from '../../lib/codec/writer.js';
import { clientCertificateType } from '../../lib/messages/certificate-types.js';
import * as common from '../../lib/messages/extensions.js';
import { oobPubkeyList } from '../../lib/messages/oob-pubkey-list.js';
import * as v13 from '../../lib/tls13/extensions.js';
import type { Samples } from '../samples.js';
import { oneOf, type Parser, parser, stable, type Target } from '../target.js';

type Extension = common.Extension<unknown>;

const isExtension = (entry: [string, unknown]): entry is [string, Extension] => 'read' in Object(entry[1]);

/** Taken from the modules, so that a new extension is fuzzed without being listed. */
const EXTENSIONS = Object.entries({
  ...common,
  ...v13,
  typeOffer: clientCertificateType.offer,
  typeAnswer: clientCertificateType.answer,
  keyList: oobPubkeyList(0xff10),
}).filter(isExtension);

/** These read what they do not know as a blank, which has no spelling. */
const LOSSY = ['alpn', 'pointFormats', 'typeOffer'];

function parserOf(name: string, extension: Extension): Parser {
  const read = (data: Uint8Array) => common.findExtension(new Map([[extension.type, data]]), extension);
  return LOSSY.includes(name) ? parser(read) : stable(read, (value) => struct(extension.write(value)));
}

export const extensions = (samples: () => Samples): Target =>
  oneOf(Object.fromEntries(EXTENSIONS.map(([name, extension]) => [name, parserOf(name, extension)])), () => [
    ...samples().extensions,
    struct(common.serverName.write('localhost')),
    struct(vector16(0, vector16(1, 2, 3), 1, new Uint8Array(32))),
    struct(2),
  ]);
