import { tuned } from '../../../lib/foreign/tuning.js';

/** Whether this platform and environment allow the tuned path. Where they do, a failure to load it fails the specs. */
export const HAS_TUNED_PATH = tuned(() => true)().calls === true;
