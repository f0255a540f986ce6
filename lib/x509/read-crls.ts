import { attempt } from '../base/attempt.js';
import { badCredential, checkSize, COPY_AGAIN, refusal } from './blocks.js';
import { type Crl, parseCrl } from './crl.js';
import type { Library } from './library.js';
import { readFiles } from './read-file.js';
import { isCertificate, omit, omitCertificate, readCertificate, select } from './select-blocks.js';
import type { Certificate, Crls, Omission, OnOmission } from './toolkit.js';

/** A million entries take some 50 MB. */
const MAX_MIB = 64;

/** A list that is left out could let a revoked peer in, so any damage throws. */
export function readCrls(library: Library, input: unknown, onOmission?: OnOmission): Crls {
  checkSize('crl', input, MAX_MIB);
  const files = readFiles(library, 'crl', input);
  const [flaw] = files.flatMap((file) => file.omissions);
  if (flaw) throw refusal(flaw);
  const blocks = files.flatMap((file) => file.blocks);
  select(blocks, ({ label }) => label === 'X509 CRL', 'revocation list');
  const omissions: Omission[] = [];
  const byIssuer = new Map<string, Crl[]>();
  const signers: Certificate[] = [];
  for (const block of blocks) {
    const { option, number } = block;
    if (block.label === 'X509 CRL') {
      const crl = attempt(() => parseCrl(library, block.der));
      if (!crl) {
        throw badCredential(option, `holds a damaged revocation list (block ${number}). ${COPY_AGAIN}`);
      }
      byIssuer.set(crl.issuer, [...(byIssuer.get(crl.issuer) ?? []), crl]);
      if (crl.unsupported === undefined) continue;
      const advice = `It ${crl.unsupported}, so every certificate from that issuer is refused. Replace it`;
      omissions.push({ option, what: `holds a CRL of ${crl.title} (block ${number})`, advice });
    } else if (isCertificate(block)) {
      const result = readCertificate(library, block);
      if (result === 'damaged') throw refusal(omitCertificate(block, result));
      if (result instanceof Error) omissions.push(omitCertificate(block, result));
      else signers.push(result);
    } else {
      omissions.push(omit(block));
    }
  }
  for (const omission of omissions) onOmission?.(omission);
  return { byIssuer, signers };
}
