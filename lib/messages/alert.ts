import { ALERT_CODES, type AlertDescription, type KnownAlert } from '../base/alert-names.js';
import { DtlsError } from '../base/errors.js';
import { type Content, ContentType } from '../record/record.js';
import type { Protocol } from './negotiated.js';

const WARNING = 1;
const FATAL = 2;

export interface Alert {
  readonly fatal: boolean;
  readonly description: AlertDescription;
}

const NAMES = new Map(
  Object.entries(ALERT_CODES).map(([name, code]) => [code as number, name as KnownAlert]),
);

/** Of the alerts that we send, all but two are fatal. */
export function alertContent(description: KnownAlert): Content {
  const level = description === 'close_notify' || description === 'no_renegotiation' ? WARNING : FATAL;
  return { type: ContentType.alert, payload: Uint8Array.of(level, ALERT_CODES[description]) };
}

/**
 * Returns `undefined` unless the payload is exactly one alert. In 1.3 the description, and not the level, says whether
 * an alert is fatal (RFC 8446 §6).
 */
export function decodeAlert(payload: Uint8Array, protocol?: Protocol): Alert | undefined {
  const [level, code] = payload;
  if (payload.length !== 2 || code === undefined || (level !== WARNING && level !== FATAL)) return undefined;
  const description = NAMES.get(code) ?? `alert_${code}`;
  const isClosure = description === 'close_notify' || description === 'user_canceled';
  return { fatal: protocol === '1.3' ? !isClosure : level === FATAL, description };
}

/**
 * Throws for an alert whose level is neither warning nor fatal. Call this only if the peer has surely sent the alert.
 */
export function checkAlertLevel(payload: Uint8Array): void {
  if (payload.length !== 2 || decodeAlert(payload)) return;
  throw new DtlsError('illegal_parameter', "The peer's alert has an unknown level.");
}

export function isCloseNotify({ type, payload }: Content): boolean {
  return type === ContentType.alert && decodeAlert(payload)?.description === 'close_notify';
}

const HINTS: Partial<Record<AlertDescription, string>> = {
  handshake_failure:
    'It may have no cipher suite in common with us, speak only an older version such as DTLS 1.0, want a client certificate, or not know our key.',
  insufficient_security: 'It has no cipher suite in common with us that it deems strong enough.',
  bad_record_mac: 'It could not decrypt what we sent: check for a key mismatch.',
  decrypt_error: 'It could not verify our signature or Finished: check for a key mismatch.',
  unknown_psk_identity: 'It has no key for our PSK identity.',
  unknown_ca: 'It does not trust the issuer of our certificate.',
  bad_certificate: 'It refused our certificate: check its names, its pin and its chain.',
  unsupported_certificate:
    'It has, or takes, keys only in another form: check its raw and out-of-band keys, and the key type.',
  certificate_expired: 'By its clock, our certificate is out of date.',
  certificate_required: 'It wants a client certificate.',
  protocol_version: 'It speaks none of our versions: check protocol, and that it has 1.2 or later.',
  no_application_protocol: 'It has none of our ALPN protocols.',
  unrecognized_name: 'It does not serve this servername.',
  internal_error: 'It has a fault of its own, or is full.',
};

/** Returns the error for an alert that ended a handshake or session. `when` completes the error's sentence. */
export function alertReceived({ description }: Alert, when: string): DtlsError {
  const message = `The peer sent the alert ${description} ${when}. ${HINTS[description] ?? ''}`;
  return new DtlsError('alert_received', message.trimEnd(), { alert: description });
}
