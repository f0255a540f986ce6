/** The epochs of RFC 9147 §6.1. TLS has no epochs on the wire, and uses the same numbers internally. */
export const HANDSHAKE_EPOCH = 2;
export const FIRST_DATA_EPOCH = 3;
