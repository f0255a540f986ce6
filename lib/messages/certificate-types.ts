import { DtlsError } from '../base/errors.js';
import { vector8 } from '../codec/writer.js';
import type { KeyForm } from '../identity/presented.js';
import { CLIENT_CERTIFICATE_TYPE, type Extension, SERVER_CERTIFICATE_TYPE } from './extensions.js';

/** RFC 7250 §3, from IANA's TLS Certificate Types. */
const CERTIFICATE_TYPES: readonly (KeyForm | undefined)[] = ['x509', undefined, 'raw-key'];

/** A client offers a list, in which types that we do not know are passed over. A server answers with one. */
function certificateType(
  type: number,
  name: string,
): { offer: Extension<readonly KeyForm[]>; answer: Extension<KeyForm> } {
  const codeOf = (form: KeyForm): number => CERTIFICATE_TYPES.indexOf(form);
  return {
    offer: {
      type,
      name,
      read: (reader) => [...reader.vector8(1)].flatMap((code) => CERTIFICATE_TYPES[code] ?? []),
      write: (forms) => vector8(forms.map(codeOf)),
    },
    answer: {
      type,
      name,
      read(reader) {
        const form = CERTIFICATE_TYPES[reader.uint8()];
        if (form === undefined) throw new DtlsError('illegal_parameter', `The server's ${name} is unknown.`);
        return form;
      },
      write: codeOf,
    },
  };
}

export const clientCertificateType = certificateType(CLIENT_CERTIFICATE_TYPE, 'client_certificate_type');
export const serverCertificateType = certificateType(SERVER_CERTIFICATE_TYPE, 'server_certificate_type');
