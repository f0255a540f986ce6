// One module to fetch on use: both halves are mostly the same curves.
export { portableKeyShare } from './key-share.js';
export { portableSigner, portableVerify } from './signatures.js';
