export { x25519mlkem768 } from './lib/tls13/x25519mlkem768.js';
