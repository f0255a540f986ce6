/**
 * Post-quantum key exchange for a page, which has ML-KEM in its bundle only if it imports this entry point.
 * On Node the group is on by default.
 *
 * @packageDocumentation
 */

export { x25519mlkem768 } from './lib/tls13/x25519mlkem768.js';
