import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import type { CHash } from '@noble/hashes/utils.js';
import type { HashName } from '../provider.js';

export const HASHES: Readonly<Record<HashName, CHash>> = { sha256, sha384, sha512 };
