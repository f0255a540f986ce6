import { expect } from 'chai';
import { parseArguments } from '../../cli/arguments.js';
import { UsageError } from '../../cli/usage/failure.js';
import { KEY_HEX } from './support.js';

const parse = (line: string) => parseArguments(line.split(' ').filter(Boolean));

describe('the command line', () => {
  it('takes flags before and after the URL, in short and long forms', () => {
    const { command, flags } = parse('ping -c3 localhost --interval=.25 --alpn coap,h2 --protocol 1.2');
    expect(command.name).to.equal('ping');
    expect(flags).to.deep.equal({ count: 3, interval: 250, alpn: ['coap', 'h2'], protocol: '1.2' });
  });

  it('leaves colons to the identity of a hex key, and to the key of a text one', () => {
    const { flags } = parse('listen :0 --psk urn:dev:1:0xAbCd --psk b:01 --psk-text c:pass:word');
    expect([...flags.psk, ...flags['psk-text']]).to.deep.equal([
      { identity: 'urn:dev:1', key: Buffer.of(0xab, 0xcd) },
      { identity: 'b', key: Buffer.of(1) },
      { identity: 'c', key: Buffer.from('pass:word') },
    ]);
  });

  it('reads --psk as a line of --psk-file, except that # begins no comment', () => {
    const { flags } = parseArguments(['listen', ':0', '--psk', ' a : 01 ', '--psk', '#7:02']);
    expect(flags.psk).to.deep.equal([
      { identity: 'a', key: Uint8Array.of(1) },
      { identity: '#7', key: Uint8Array.of(2) },
    ]);
  });

  for (const [line, message] of [
    ['', /command is missing/],
    ['serve localhost', /Unknown command serve\./],
    ['connect', /needs a URL/],
    ['connect localhost --nope', /Unknown flag --nope\./],
    ['connect localhost --constructor', /Unknown flag/],
    ['connect localhost --echo', /--echo does not apply to connect/],
    ['listen localhost --insecure', /--insecure does not apply to listen/],
    ['listen localhost -c 1', /-c does not apply to listen/],
    ['ping localhost --idle 5', /--idle does not apply to ping/],
    ['connect localhost --sleep 5', /--sleep does not apply to connect/],
    ['connect localhost --inactivity 5', /--inactivity does not apply to connect/],
    ['listen localhost --inactivity 0', /--inactivity takes seconds/],
    ['connect localhost --cert', /--cert needs a value/],
    ['connect localhost --cert --json', /--cert needs a value/],
    ['connect localhost --insecure=false', /--insecure takes no value/],
    ['connect localhost --cert a --cert b', /--cert can be given only once/],
    ['connect localhost --protocol 1.0', /--protocol must be 1\.2 or 1\.3/],
    ['connect localhost --mtu 63', /--mtu takes a whole number from 64/],
    ['connect localhost --idle 0.5', /--idle takes seconds from 1 /],
    ['ping localhost -c 0', /-c takes a whole number/],
    ['ping localhost -c 1.5', /-c takes a whole number/],
    ['ping localhost -i 0,5', /-i takes seconds/],
    ['ping localhost -i 9999999', /-i takes seconds/],
    ['connect localhost --psk-text a:pässword', /printable ASCII/],
    [
      'connect localhost --psk a:00:11:22:33:44:55:66:77:88:99',
      /^--psk has colons between the bytes of its key/,
    ],
    ['connect localhost --psk a:0', /^--psk has an odd number of hex digits/],
    ['connect localhost --psk a:secret', /^--psk has a key that is not hex.*use --psk-text/],
    ['connect localhost --psk :00', /^--psk has no identity/],
    ['connect localhost --psk #00', /^--psk has no colon/],
    ['connect localhost --psk a:00\t#old', /^--psk has a comment after its key/],
    ['connect localhost --psk \t', /^--psk takes one IDENTITY:HEX/],
    ['connect localhost --psk a:00\nb:01', /^--psk takes one IDENTITY:HEX/],
    ['connect localhost --psk a:00\rb:01', /^--psk takes one IDENTITY:HEX/],
    ['connect http://localhost', /scheme http:\/\/ is not supported/],
    ['connect ::1', /IPv6 address in brackets/],
    ['connect [localhost]:1', /URL must be like/],
    ['connect localhost:5684/path', /URL must be like/],
    ['connect localhost:65536', /at most 65535/],
  ] as const) {
    it(`refuses ${JSON.stringify(line)}`, () => expect(() => parse(line)).to.throw(UsageError, message));
  }

  for (const line of [
    `connect localhost --psk ${KEY_HEX}`,
    `connect localhost --psk id:${KEY_HEX}f`,
    `connect localhost --psk-text ${KEY_HEX}`,
    `connect localhost --psk id:00 ${KEY_HEX}`,
    `connect localhost --pks=id:${KEY_HEX}`,
    `connect localhost --pskid:${KEY_HEX}`,
    `connect id:${KEY_HEX}`,
    `id:${KEY_HEX}`,
  ]) {
    it(`keeps the key out of the error for "${line.replace(KEY_HEX, 'KEY')}"`, () => {
      expect(() => parse(line))
        .to.throw(UsageError)
        .with.property('message')
        .that.does.not.include(KEY_HEX);
    });
  }
});
