export type { OriginStoreOptions, SyncOriginStore } from '../lib/origin-bound/store-rules.js';
export { fileHandoverStore } from './file/handover.js';
export * from './file/psk-file.js';
export * from './file/sleep.js';
export { fileOriginStore } from './file/origins.js';
export { fileSessionStore, type FileSessionStoreOptions } from './file/sessions.js';
