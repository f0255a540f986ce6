/** RFC 9147 §6.1. TLS has no epochs, and uses the same numbers unseen. */
export const HANDSHAKE_EPOCH = 2;
export const FIRST_DATA_EPOCH = 3;
