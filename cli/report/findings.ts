import { formatAddress } from 'rxjs-dtls';
import type { ShownKey } from '../inspect/keys.js';
import type { Findings } from '../inspect/survey.js';
import { writeJson, writeLine } from '../io/output.js';
import type { Endpoint } from '../usage/endpoint.js';
import { type Flags, PSK_FLAGS } from '../usage/flags.js';
import { explain } from './explain.js';
import { errorAsJson } from './json.js';

type Rows = Readonly<Record<string, string | readonly string[] | false | undefined>>;

/** A row with no value is left out, and one with several takes a line for each. */
function writeSection(heading: string, rows: Rows): void {
  writeLine(heading);
  for (const [label, value] of Object.entries(rows)) {
    const lines = value ? [value].flat() : [];
    lines.forEach((line, index) => writeLine(`  ${(index === 0 ? label : '').padEnd(12)}${line}`));
  }
}

function writeKey(
  { subject, issuer, names, notBefore, notAfter, keyType, pin, pem }: ShownKey,
  depth: number,
): void {
  const form = pem.includes('PUBLIC KEY-') ? 'Raw key' : 'Certificate';
  const heading =
    depth === 0 ? `${form} of the server, not verified` : `Certificate ${depth + 1} of its chain`;
  const valid = notBefore && notAfter && `${notBefore} to ${notAfter}`;
  writeSection(heading, { subject, names, issuer, valid, key: keyType ?? 'cannot be read', pin });
}

/** Prints what `inspect` has found, in words or as JSON. */
export function reportFindings(endpoint: Endpoint, flags: Flags, all: readonly Findings[]): void {
  const everyChain = all.flatMap(({ chains }) => chains);
  const chains = [...new Map(everyChain.map((chain) => [chain[0]?.pem, chain])).values()];
  if (flags.json) {
    const versions = all.map(({ protocol, refusal, ...findings }) => ({
      protocol: `${endpoint.protocol} ${protocol}`,
      ...findings,
      chains: undefined,
      error: refusal && errorAsJson(refusal, flags),
    }));
    return writeJson({ type: 'summary', peer: formatAddress(endpoint.remote()), versions, chains });
  }
  const hasPsk = PSK_FLAGS.some((flag) => flags[flag] !== undefined);
  const mayNeedPsk = !hasPsk && chains.length === 0;
  for (const { protocol, suites, groups, extensions, asksForCertificate, refusal, unanswered } of all) {
    writeSection(`${endpoint.protocol} ${protocol} is ${refusal ? 'not accepted' : 'accepted'}`, {
      reason: refusal && explain(refusal, flags).message,
      hint:
        refusal &&
        protocol === '1.3' &&
        mayNeedPsk &&
        'A server with only pre-shared keys shows 1.3 only to --psk.',
      suites,
      groups: groups.join(', '),
      extensions: extensions.join(', '),
      clients: asksForCertificate && 'are asked for a certificate',
      unanswered:
        !refusal && unanswered > 0 && `${unanswered} of the hellos, so these lists may be too short`,
    });
  }
  for (const chain of chains) chain.forEach(writeKey);
}
