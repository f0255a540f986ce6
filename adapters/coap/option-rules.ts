import type { Option } from 'coap-packet';

type Rule = readonly [number: number, minLength: number, maxLength: number, repeatable?: 'repeatable'];

/** RFC 7252 §5.10, RFC 7641 §2 and RFC 7959 §2.1 and §4, by the names that coap gives them. */
const RULES = new Map<string, Rule>([
  ['If-Match', [1, 0, 8, 'repeatable']],
  ['Uri-Host', [3, 1, 255]],
  ['ETag', [4, 1, 8, 'repeatable']],
  ['If-None-Match', [5, 0, 0]],
  ['Observe', [6, 0, 3]],
  ['Uri-Port', [7, 0, 2]],
  ['Location-Path', [8, 0, 255, 'repeatable']],
  ['Uri-Path', [11, 0, 255, 'repeatable']],
  ['Content-Format', [12, 0, 2]],
  ['Max-Age', [14, 0, 4]],
  ['Uri-Query', [15, 0, 255, 'repeatable']],
  ['Accept', [17, 0, 2]],
  ['Location-Query', [20, 0, 255, 'repeatable']],
  ['Block2', [23, 0, 3]],
  ['Block1', [27, 0, 3]],
  ['Size2', [28, 0, 4]],
  ['Proxy-Uri', [35, 1, 1034]],
  ['Proxy-Scheme', [39, 1, 255]],
  ['Size1', [60, 0, 4]],
]);

/** These options have a name in coap, and only an application can act on them. */
const FOR_APPLICATIONS = new Map([
  ['Hop-Limit', 16],
  ['No-Response', 258],
  ['OCF-Accept-Content-Format-Version', 2049],
  ['OCF-Content-Format-Version', 2053],
]);

/** These have a name in coap, but change the protocol in ways that are not implemented. */
const NOT_IMPLEMENTED = new Map([
  ['OSCORE', 9],
  ['Q-Block1', 19],
  ['Q-Block2', 31],
]);

const MAX_NUMBER = 0xffff;

const NUMBERS = new Map([
  ...[...RULES].map(([name, [number]]) => [name, number] as const),
  ...FOR_APPLICATIONS,
  ...NOT_IMPLEMENTED,
]);

const NAMES = new Map(
  [...NUMBERS].flatMap(([name, number]) => [
    [name.toLowerCase(), name],
    [String(number), name],
  ]),
);

export interface NamedOption {
  /** For an option that has no name, its number in decimal. */
  readonly name: string;
  readonly value: Buffer;
}

/** The one spelling of an option's name or number, or `undefined` if it stands for no option. */
export function canonicalName(name: Option['name']): string | undefined {
  const text = String(name);
  return NAMES.get(text.toLowerCase()) ?? (/^\d+$/.test(text) && +text <= MAX_NUMBER ? text : undefined);
}

const numberOf = (name: string): number => NUMBERS.get(name) ?? Number(name);

/** RFC 7252 §5.4.6. */
const isCritical = (name: string): boolean => (numberOf(name) & 1) === 1;
export const isCacheKey = (name: string): boolean => (numberOf(name) & 0x1e) !== 0x1c;

/** RFC 7252 §5.4.3 and §5.4.5. `previous` is the option before it in a received message. */
export function breaksRule({ name, value }: NamedOption, previous?: NamedOption): boolean {
  const rule = RULES.get(name);
  if (!rule) return false;
  const [, minLength, maxLength, repeatable] = rule;
  return value.length < minLength || value.length > maxLength || (!repeatable && previous?.name === name);
}

/** RFC 7252 §5.4.1: the name of the first option for which a received message must be rejected. */
export function badOption(
  options: readonly NamedOption[],
  isRegistered: (name: string) => boolean,
): string | undefined {
  return options.find((option, index) => {
    const { name } = option;
    if (!isCritical(name) || FOR_APPLICATIONS.has(name)) return false;
    if (RULES.has(name)) return breaksRule(option, options[index - 1]);
    return options[index - 1]?.name !== name && !isRegistered(name);
  })?.name;
}
