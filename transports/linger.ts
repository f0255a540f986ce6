/** Progress shows only in large steps, so a slow reader needs as long as the answer to a heartbeat gets. */
export const DEFAULT_LINGER = 63_000;

/** With no data at stake, it is enough for an alert and the transport's own farewell. */
export const BRIEF_LINGER = 5_000;
