import type { LinkTraits } from './link.js';

/** The traits of UDP, and of any link that may have a leg of UDP. */
export const LOSSY: LinkTraits = Object.freeze({ reliable: false, framing: 'messages' });
