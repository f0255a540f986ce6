import type { AlertDescription, KnownAlert } from './alert-names.js';

/** Every error code, sorted by who is at fault, with the alert that tells the peer about it. */
const ALERTS = {
  // The caller.
  invalid_option: undefined,
  invalid_link: undefined,
  invalid_credential: undefined,
  message_too_large: undefined,
  session_closed: undefined,
  send_queue_full: undefined,
  stream_unavailable: undefined,
  heartbeat_unavailable: undefined,
  exporter_unavailable: undefined,
  renegotiation_refused: undefined,
  hook_failed: 'internal_error',
  aborted: 'internal_error',
  store_failed: undefined,

  // The path.
  transport_failed: undefined,
  truncated: undefined,
  timeout: undefined,
  peer_dead: 'close_notify',
  peer_inactive: 'close_notify',
  session_replaced: undefined,

  // The peer broke the protocol.
  bad_record: 'bad_record_mac',
  decode_error: 'decode_error',
  unexpected_message: 'unexpected_message',
  illegal_parameter: 'illegal_parameter',
  unsupported_extension: 'unsupported_extension',
  missing_extension: 'missing_extension',
  bad_renegotiation_info: 'handshake_failure',
  bad_resumption: 'handshake_failure',
  limit_exceeded: 'handshake_failure',

  // The two sides do not agree.
  alert_received: undefined,
  protocol_version: 'protocol_version',
  no_common_suite: 'handshake_failure',
  no_known_key: 'handshake_failure',
  no_application_protocol: 'no_application_protocol',

  // The peer did not prove who it is.
  unknown_psk_identity: 'unknown_psk_identity',
  key_mismatch: 'bad_record_mac',
  bad_signature: 'decrypt_error',
  bad_finished: 'decrypt_error',
  downgrade_detected: 'illegal_parameter',
  certificate_required: 'handshake_failure',
  certificate_malformed: 'bad_certificate',
  certificate_unsupported: 'unsupported_certificate',
  certificate_untrusted: 'unknown_ca',
  certificate_expired: 'certificate_expired',
  certificate_revoked: 'certificate_revoked',
  revocation_unknown: 'certificate_unknown',
  certificate_invalid: 'bad_certificate',
  certificate_name_mismatch: 'bad_certificate',
  pin_mismatch: 'bad_certificate',
  origin_mismatch: 'bad_certificate',
  peer_rejected: 'access_denied',
  identity_changed: 'access_denied',

  // This side.
  server_full: 'internal_error',
  handed_over: undefined,
  asleep: undefined,
  key_exhausted: 'close_notify',
  internal_error: 'internal_error',
} as const satisfies Record<string, KnownAlert | undefined>;

/** What went wrong. `docs/reference/errors.md` says what to check for each code. Later releases may add codes. */
export type ErrorCode = keyof typeof ALERTS;

/**
 * Every failure of this library. Its message says what to check, and its `cause` is the underlying error, if there is
 * one. Match on `code`, because a later release may change the text of a message.
 */
export class DtlsError extends Error {
  override readonly name = 'DtlsError';
  /** What went wrong. A code keeps its meaning in later releases. */
  readonly code: ErrorCode;
  /**
   * For `alert_received`, the alert that the peer sent. For any other code, the alert that tells the peer of it, if
   * any.
   */
  readonly alert: AlertDescription | undefined;

  constructor(
    code: ErrorCode,
    message: string,
    details: { cause?: unknown; alert?: AlertDescription | undefined } = {},
  ) {
    super(message, 'cause' in details ? { cause: details.cause } : undefined);
    this.code = code;
    this.alert = details.alert ?? ALERTS[code];
  }
}

/** The alert that the peer is owed for this error, if any. */
export function alertToSend(error: DtlsError): KnownAlert | undefined {
  return error.code === 'alert_received' ? undefined : (error.alert as KnownAlert | undefined);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Passes a `DtlsError` through, and wraps anything else under `code`. */
export function asDtlsError(error: unknown, code: ErrorCode = 'internal_error'): DtlsError {
  return error instanceof DtlsError ? error : new DtlsError(code, messageOf(error), { cause: error });
}

/** Quotes text that came from a peer, so that it is short and safe in a log line or on a terminal. */
export function quote(text: string): string {
  const escaped = JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
  return escaped.replace(
    /[\p{C}\p{Zl}\p{Zp}]/gu,
    (char) => `\\u{${(char.codePointAt(0) ?? 0).toString(16)}}`,
  );
}
