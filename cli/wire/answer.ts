import type { CipherName, Negotiated, Protocol } from 'rxjs-dtls';
import { SUITE_NAMES, SUITES } from '../usage/ciphers.js';

export type Group = NonNullable<Negotiated['group']>;

export const GROUPS: Readonly<Record<Group, number>> = {
  x25519mlkem768: 0x11ec,
  x25519: 29,
  p256: 23,
  p384: 24,
  p521: 25,
};

export const GROUP_NAMES = Object.keys(GROUPS) as Group[];

const SERVER_CERTIFICATE_TYPE = 20;
const KEY_SHARE = 51;
const RAW_PUBLIC_KEY = 2;

/** The extensions that a server can send in answer to our hello, by IANA's names. */
const EXTENSION_NAMES: Readonly<Record<number, string>> = {
  0: 'server_name',
  1: 'max_fragment_length',
  10: 'supported_groups',
  11: 'ec_point_formats',
  14: 'use_srtp',
  15: 'heartbeat',
  16: 'application_layer_protocol_negotiation',
  [SERVER_CERTIFICATE_TYPE]: 'server_certificate_type',
  22: 'encrypt_then_mac',
  23: 'extended_master_secret',
  28: 'record_size_limit',
  35: 'session_ticket',
  41: 'pre_shared_key',
  43: 'supported_versions',
  [KEY_SHARE]: 'key_share',
  54: 'connection_id',
  61: 'rrc',
  0xff01: 'renegotiation_info',
};

/** The version field of a ServerHello of TLS and of DTLS, in 1.2 and 1.3 alike. */
const VERSIONS = [0x0303, 0xfefd];

/** What a server says in the flight by which it accepts a hello. None of it is verified. */
export interface Answer {
  readonly suite: CipherName;
  readonly group: Group | undefined;
  readonly extensions: readonly string[];
  readonly asksForCertificate: boolean;
  /** Certificates in DER, the server's own first. */
  readonly chain: readonly Buffer[];
  /** The SubjectPublicKeyInfo that it has sent in place of a chain (RFC 7250). */
  readonly rawKey: Buffer | undefined;
}

/** Reads the fields of a message in turn. Throws `RangeError` at a field that is cut short. */
class Fields {
  #rest: Buffer;

  constructor(bytes: Buffer) {
    this.#rest = bytes;
  }

  get isEmpty(): boolean {
    return this.#rest.length === 0;
  }

  bytes(size: number): Buffer {
    if (size > this.#rest.length) throw new RangeError('A field is cut short.');
    const bytes = this.#rest.subarray(0, size);
    this.#rest = this.#rest.subarray(size);
    return bytes;
  }

  uint(size: number): number {
    return this.bytes(size).readUintBE(0, size);
  }

  vector(lengthSize: number): Buffer {
    return this.bytes(this.uint(lengthSize));
  }

  list<T>(lengthSize: number, readItem: (fields: Fields) => T): T[] {
    const fields = new Fields(this.vector(lengthSize));
    const items: T[] = [];
    while (!fields.isEmpty) items.push(readItem(fields));
    return items;
  }
}

function readExtensions(fields: Fields): (readonly [type: number, data: Buffer])[] {
  return fields.isEmpty ? [] : fields.list(2, (item) => [item.uint(2), item.vector(2)] as const);
}

/** RFC 8422 §5.4, behind the identity hint of RFC 5489 §2. */
function groupIn12(exchange: Buffer | undefined, suite: CipherName): number | undefined {
  if (exchange === undefined || !suite.includes('ECDHE')) return undefined;
  const fields = new Fields(exchange);
  if (suite.includes('PSK')) fields.vector(2);
  fields.bytes(1);
  return fields.uint(2);
}

/** RFC 5246 §7.4.2, RFC 7250 §3 and RFC 8446 §4.4.2. */
function readEntries(certificate: Buffer | undefined, protocol: Protocol, isRaw: boolean): Buffer[] {
  if (certificate === undefined) return [];
  const fields = new Fields(certificate);
  if (protocol === '1.2') return isRaw ? [fields.vector(3)] : fields.list(3, (item) => item.vector(3));
  fields.vector(1);
  return fields.list(3, (item) => {
    const entry = item.vector(3);
    item.vector(2);
    return entry;
  });
}

function read(bodies: ReadonlyMap<string, Buffer>, protocol: Protocol): Answer | undefined {
  const fieldsOf = (name: string) => new Fields(bodies.get(name) ?? Buffer.alloc(0));
  const hello = fieldsOf('server_hello');
  if (hello.isEmpty || !VERSIONS.includes(hello.uint(2))) return undefined;
  // The random and the session ID come before the suite, and the compression method behind it.
  hello.bytes(32);
  hello.vector(1);
  const id = hello.uint(2);
  hello.bytes(1);
  const suite = SUITE_NAMES.find((name) => SUITES[name][0] === id);
  if (suite === undefined) return undefined;

  const extensions = new Map([...readExtensions(hello), ...readExtensions(fieldsOf('encrypted_extensions'))]);
  const group =
    extensions.get(KEY_SHARE)?.readUint16BE(0) ?? groupIn12(bodies.get('server_key_exchange'), suite);
  const isRaw = extensions.get(SERVER_CERTIFICATE_TYPE)?.[0] === RAW_PUBLIC_KEY;
  const entries = readEntries(bodies.get('certificate'), protocol, isRaw);
  return {
    suite,
    group: GROUP_NAMES.find((name) => GROUPS[name] === group),
    extensions: [...extensions.keys()].map((type) => EXTENSION_NAMES[type] ?? `extension_${type}`),
    asksForCertificate: bodies.has('certificate_request'),
    chain: isRaw ? [] : entries,
    rawKey: isRaw ? entries[0] : undefined,
  };
}

/** Reads the `bodies` of a `ServerFlight`. Gives `undefined` if they are malformed, or have no ServerHello that we know. */
export function readAnswer(bodies: ReadonlyMap<string, Buffer>, protocol: Protocol): Answer | undefined {
  try {
    return read(bodies, protocol);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
