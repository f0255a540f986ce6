import { checkKeys } from '../base/check.js';
import { type CertificateOptions, CREDENTIAL_KEYS } from './identity.js';

const OWN_KEYS = [...CREDENTIAL_KEYS, 'certificates'] as const;
const UPDATE_KEYS = [...OWN_KEYS, 'ca', 'crl', 'psk'] as const;

/**
 * What a value of `credentials` may hold. An option that it leaves out, or gives as `undefined`, stays as it was. Our own
 * keys and certificates are replaced as a whole, so give `key` with `cert`.
 */
export type CredentialUpdate<Options extends CertificateOptions & { readonly psk?: unknown }> = Pick<
  Options,
  'cert' | 'key' | 'pfx' | 'passphrase' | 'sign' | 'certificates' | 'ca' | 'crl' | 'psk'
>;

/** Since nothing can be taken away, no update stops the checks of `ca` or `crl`. */
export function withUpdate<Options extends CertificateOptions>(
  options: Options,
  update: CertificateOptions,
): Options {
  checkKeys('credentials', update, UPDATE_KEYS);
  const given = Object.entries(update).filter(([, value]) => value !== undefined);
  const replaced = OWN_KEYS.some((name) => update[name] !== undefined)
    ? OWN_KEYS.map((name) => [name, undefined])
    : [];
  return { ...options, ...(Object.fromEntries([...replaced, ...given]) as Partial<Options>) };
}
