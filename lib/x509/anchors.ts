import { badCredential, checkSize, refusal } from './blocks.js';
import { detailsOf, nameOf } from './certificate.js';
import type { Library } from './library.js';
import { extensionProblem } from './path-rules.js';
import { readFiles } from './read-file.js';
import { isCertificate, omit, omitCertificate, readCertificate, select } from './select-blocks.js';
import type { Certificate, Omission, OnOmission, Purpose } from './toolkit.js';

/** A system's whole bundle has some 200 KB. */
const MAX_MIB = 16;

/** A bad entry is left out, which can only narrow who is trusted. Throws if no anchor is left. */
export function readAnchors(
  library: Library,
  input: unknown,
  onOmission?: OnOmission,
  peer?: Purpose,
): Certificate[] {
  checkSize('ca', input, MAX_MIB);
  const files = readFiles(library, 'ca', input);
  const anchors: Certificate[] = [];
  const omissions: Omission[] = files.flatMap((file) => file.omissions);
  const blocks = files.flatMap((file) => file.blocks);
  for (const block of blocks) {
    const result = isCertificate(block) ? readCertificate(library, block) : undefined;
    if (result === undefined) omissions.push(omit(block));
    else if (result === 'damaged' || result instanceof Error) omissions.push(omitCertificate(block, result));
    else if (block.distrusts?.some((purpose) => purpose === (peer ?? purpose))) {
      const what = `holds the certificate ${nameOf(result)} (block ${block.number})`;
      omissions.push({
        option: block.option,
        what,
        advice: `Its trust settings do not let it vouch for a ${peer ?? 'peer'}`,
      });
    } else {
      // A certificate with bad extensions stays an anchor, so that a path which ends in it fails with the real reason.
      anchors.push(result);
      const problem = extensionProblem(detailsOf(result).extensions);
      if (problem === undefined) continue;
      const what = `holds the certificate ${nameOf(result)} (block ${block.number})`;
      omissions.push({ option: block.option, what, advice: `It ${problem}` });
    }
  }
  if (anchors.length === 0) {
    if (!omissions.some(({ isDamage }) => isDamage)) select(blocks, isCertificate, 'certificate');
    const cause = omissions.find(({ isDamage, unusable }) => isDamage ?? unusable) ?? omissions[0];
    throw cause ? refusal(cause) : badCredential('ca', 'holds no certificate');
  }
  for (const omission of omissions) onOmission?.(omission);
  return anchors;
}
