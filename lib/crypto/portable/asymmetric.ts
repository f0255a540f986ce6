// Key shares and signatures are fetched as one module, since they mostly use the same curves.
export { portableKeyShare } from './key-share.js';
export { portableSigner, portableVerify } from './signatures.js';
