import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import type { Address } from '../../../index.js';
import { invalidOption } from '../../common/errors.js';
import { breaksRule, type NamedOption } from '../option-rules.js';

const COAPS_PORT = 5684;

const wrongUrl = (problem: string): Error => invalidOption('url', problem);

/** An escape may stand for any byte, which `decodeURIComponent` would refuse. `URL` has escaped all that is not ASCII. */
function unescaped(text: string): Buffer {
  if (/%(?![\da-f]{2})/i.test(text)) throw wrongUrl('has a % without two hex digits. Write it as %25');
  return Buffer.from(
    text.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
    'latin1',
  );
}

/** No error repeats the URL, which may hold a secret. */
function parse(given: string | URL): URL {
  if (!URL.canParse(String(given))) {
    throw wrongUrl('must be a URL, such as coaps://sensor.example/temperature');
  }
  const url = new URL(given);
  if (url.protocol !== 'coaps:' || !url.host) throw wrongUrl('must begin with coaps:// and a host');
  if (url.username || url.password) throw wrongUrl('takes no user or password. Give the option "psk"');
  if (url.href.includes('#')) throw wrongUrl('takes no fragment. Write a # as %23');
  if (url.port === '0') throw wrongUrl('must have a port from 1 to 65535');
  return url;
}

/** RFC 7252 §6.4: where to send a request for this URL, and the options that name its resource. */
export function readUrl(given: string | URL): { address: Address; options: NamedOption[] } {
  const { hostname, port, pathname, search } = parse(given);
  const name = unescaped(hostname.replace(/^\[|\]$/g, '')).toString();
  const host = isIP(name) ? name : domainToASCII(name);
  if (!host) throw wrongUrl('has a host that is neither a name nor an IP address');
  const parts = {
    'Uri-Host': isIP(host) ? [] : [host],
    'Uri-Path': pathname.length > 1 ? pathname.slice(1).split('/') : [],
    'Uri-Query': search ? search.slice(1).split('&') : [],
  };
  const options = Object.entries(parts).flatMap(([name, values]) =>
    values.map((value) => ({ name, value: unescaped(value) })),
  );
  const tooLong = options.find((option) => breaksRule(option));
  if (tooLong) throw wrongUrl(`has a part of more than 255 bytes, which no ${tooLong.name} can hold`);
  return { address: { host, port: port ? Number(port) : COAPS_PORT }, options };
}
