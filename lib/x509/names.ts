import type * as pkix from '@peculiar/asn1-x509';

/** A GeneralName (RFC 5280 §4.2.1.6). `value` is `undefined` where it cannot be interpreted. */
export interface GeneralName {
  readonly form: 'dns' | 'ip' | 'email' | 'uri' | 'directory' | `other ${string}`;
  readonly value: string | undefined;
}

export const COMMON_NAME = '2.5.4.3';
export const EMAIL_ADDRESS = '1.2.840.113549.1.9.1';
/** RFC 4985 §2. */
export const SRV_NAME = 'other 1.3.6.1.5.5.7.8.7';
/** RFC 8398 §6 puts this otherName under the constraints on email addresses. */
const UTF8_MAILBOX = '1.3.6.1.5.5.7.8.9';

export function readGeneralName(name: pkix.GeneralName): GeneralName {
  if (name.dNSName !== undefined) return { form: 'dns', value: name.dNSName };
  if (name.iPAddress !== undefined) return { form: 'ip', value: name.iPAddress };
  if (name.rfc822Name !== undefined) return { form: 'email', value: name.rfc822Name };
  if (name.uniformResourceIdentifier !== undefined) {
    return { form: 'uri', value: name.uniformResourceIdentifier };
  }
  if (name.directoryName !== undefined) {
    return { form: 'directory', value: comparableName(name.directoryName) };
  }
  if (name.otherName?.typeId === UTF8_MAILBOX) return { form: 'email', value: undefined };
  return { form: `other ${name.otherName?.typeId ?? 'name'}`, value: undefined };
}

/**
 * A distinguished name without the differences that RFC 5280 §7.1 ignores: string type, case and spacing.
 * Each RDN is a bracketed JSON list, so a name is in a subtree exactly if the subtree's text is its prefix.
 */
export function comparableName(name: pkix.Name): string {
  return Array.from(name, (rdn) => JSON.stringify(Array.from(rdn, comparableAttribute).sort())).join('');
}

function comparableAttribute({ type, value }: pkix.AttributeTypeAndValue): string {
  if (value.anyValue !== undefined) return `${type}#${value.toString()}`;
  return `${type}=${value.toString().normalize('NFKC').toLowerCase().trim().replace(/\s+/g, ' ')}`;
}

/** The text of each attribute of one type; `undefined` for one that holds no text. */
export function attributesOf(name: pkix.Name, type: string): (string | undefined)[] {
  return Array.from(name)
    .flatMap((rdn) => Array.from(rdn))
    .filter((attribute) => attribute.type === type)
    .map(({ value }) => (value.anyValue === undefined ? value.toString() : undefined));
}
