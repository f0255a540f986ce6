import { EMPTY } from '../bytes.js';
import { vector8 } from '../codec/writer.js';
import { DtlsError } from '../errors.js';
import type { KeyForm } from '../identity/presented.js';
import type { Extension } from './extensions.js';

/** draft-balfanz-tls-obc-00 §3.1. */
export const obCert: Extension<true> = {
  type: 0xff0f,
  name: 'ob_cert',
  read: () => true,
  write: () => EMPTY,
};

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

export const clientCertificateType = certificateType(19, 'client_certificate_type');
export const serverCertificateType = certificateType(20, 'server_certificate_type');
