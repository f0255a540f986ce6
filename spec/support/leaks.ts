import { inspect } from 'node:util';

/** So many bytes of a secret, in a row, are a leak. */
const WINDOW = 9;

const withoutSpace = (text) => text.replace(/\s/g, '');
const EVERYTHING = {
  depth: null,
  showHidden: true,
  getters: true,
  maxArrayLength: null,
  maxStringLength: null,
};

/** The ways that a piece of a secret could be written, whitespace aside. */
function spellings(secret) {
  return [0, 1, 2, secret.length - WINDOW].flatMap((start) => {
    const piece = Buffer.from(secret).subarray(start, start + WINDOW);
    const binary = piece.toString('latin1');
    return [
      ...(['hex', 'base64', 'base64url'] as const).map((encoding) => piece.toString(encoding)),
      piece.toString('hex').toUpperCase(),
      piece.join(),
      binary,
      JSON.stringify(binary).slice(1, -1),
    ].map(withoutSpace);
  });
}

/** JSON as a logger writes it, which passes over cycles. A Uint8Array becomes a list, so that it can be found. */
function serialise(value) {
  const seen = new Set();
  return JSON.stringify(value, (_key, one) => {
    if (typeof one !== 'object' || one === null) return typeof one === 'bigint' ? String(one) : one;
    if (seen.has(one)) return undefined;
    seen.add(one);
    return one instanceof Uint8Array ? [...one] : one;
  });
}

/** Undoes the escapes of `inspect`, so that a string of one character a byte can be found. */
const unescape = (text) =>
  text.replace(/\\(x[\dA-F]{2}|[btnfr'\\])/g, (_, code) =>
    code.length > 1
      ? String.fromCharCode(parseInt(code.slice(1), 16))
      : ({ b: '\b', t: '\t', n: '\n', f: '\f', r: '\r' }[code] ?? code),
  );

/** `inspect` prints an object again for each path to it, and a graph of subscribers has very many paths. */
function inspectEachOnce(value) {
  const seen = new Set();
  function once() {
    return seen.has(this) ? '[Seen]' : (seen.add(this), this);
  }
  Object.defineProperty(Object.prototype, inspect.custom, { value: once, configurable: true });
  try {
    return inspect(value, { ...EVERYTHING, breakLength: Infinity });
  } finally {
    delete Object.prototype[inspect.custom];
  }
}

/** The names of those `secrets` that show when `value` is inspected or serialised. */
export function leaksIn(value, secrets: Record<string, Uint8Array>) {
  const inspected = inspectEachOnce(value);
  const text = withoutSpace([inspected, unescape(inspected), serialise(value)].join());
  return Object.keys(secrets).filter((name) => spellings(secrets[name]).some((one) => text.includes(one)));
}
