import type { Credentials } from './credentials.js';
import { recordSamples, type Samples } from './samples.js';
import type { Target } from './target.js';
import { cbc } from './targets/cbc.js';
import { certificates } from './targets/certificates.js';
import { extensions } from './targets/extensions.js';
import { messages } from './targets/messages.js';
import { pipeline } from './targets/pipeline.js';
import { records } from './targets/records.js';
import { saved } from './targets/saved.js';
import { stateFiles } from './targets/state-files.js';
import { text } from './targets/text.js';
import { transports } from './targets/transports.js';

export interface Bench {
  readonly credentials: Credentials;
  /** Where a target may write files. */
  readonly directory: string;
}

let recorded: Samples | undefined;
const samplesOf = (bench: Bench) => (): Samples => (recorded ??= recordSamples(bench.credentials));

export const TARGETS: Record<string, (bench: Bench) => Target> = {
  records: (bench) => records(samplesOf(bench)),
  cbc,
  messages: (bench) => messages(samplesOf(bench)),
  extensions: (bench) => extensions(samplesOf(bench)),
  saved: ({ credentials }) => saved(credentials),
  certificates: ({ credentials }) => certificates(credentials),
  text,
  'state-files': ({ directory }) => stateFiles(directory),
  transports,
  'dtls-1.2': ({ credentials }) => pipeline({ link: 'udp', protocol: '1.2' }, credentials),
  'dtls-1.3': ({ credentials }) => pipeline({ link: 'udp', protocol: '1.3' }, credentials),
  'tls-1.2': ({ credentials }) => pipeline({ link: 'tcp', protocol: '1.2' }, credentials),
  'tls-1.3': ({ credentials }) => pipeline({ link: 'tcp', protocol: '1.3' }, credentials),
  sctp: ({ credentials }) => pipeline({ link: 'sctp', protocol: '1.2' }, credentials),
};
