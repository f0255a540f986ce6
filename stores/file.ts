/**
 * Stores in files, for Node: for resumption, hand-over, sleeping sessions and origin-bound certificates.
 * {@link watchPskFile} keeps a server's pre-shared keys up to date from a file.
 *
 * @packageDocumentation
 */

export type { OriginStoreOptions, SyncOriginStore } from '../lib/origin-bound/store-rules.js';
export { fileHandoverStore } from './file/handover.js';
export * from './file/psk-file.js';
export * from './file/sleep.js';
export { fileOriginStore } from './file/origins.js';
export { fileSessionStore, type FileSessionStoreOptions } from './file/sessions.js';
