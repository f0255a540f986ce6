import type { Task } from '../base/task.js';
import type { Reader } from '../codec/reader.js';
import { type Field, uint16, vector16 } from '../codec/writer.js';
import type { Credential } from '../crypto/credential.js';
import type { SignatureScheme } from '../crypto/signature-schemes.js';

/** RFC 5246 §4.7. It is also the whole of CertificateVerify. */
export interface DigitallySigned {
  readonly scheme: number;
  readonly signature: Uint8Array;
}

export function readSigned(reader: Reader): DigitallySigned {
  return { scheme: reader.uint16(), signature: reader.vector16() };
}

export function writeSigned({ scheme, signature }: DigitallySigned): Field {
  return [uint16(scheme), vector16(signature)];
}

/** A credential, and the scheme that it signs with for this peer. */
export interface Signing {
  readonly credential: Credential;
  readonly scheme: SignatureScheme;
}

export function* sign({ credential, scheme }: Signing, data: Uint8Array): Task<DigitallySigned> {
  return { scheme: scheme.id, signature: yield* credential.sign(scheme.algorithm, data) };
}
