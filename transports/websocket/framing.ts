import type { WebSocket } from 'ws';

/** The largest UDP payload over IPv4. */
export const MAX_DATAGRAM = 65_507;

/** How long an unanswered close frame may keep the process alive. */
export const EXIT_GRACE = 1000;

/** For `ws`, on either side. */
export const FRAMING = {
  // Ciphertext does not compress, and inflating costs memory that the peer controls.
  perMessageDeflate: false,
  // Each piece of an unfinished message can keep a whole 64 KiB read buffer alive.
  maxFragments: 8,
  maxBufferedChunks: 1024,
  autoPong: false,
} as const;

/** Holds one pong at most for a peer that does not read. The latest ping is enough (RFC 6455 §5.5.3). */
export function answerPings(socket: WebSocket): WebSocket {
  let isSending = false;
  let latest: Uint8Array | undefined;

  function answer(): void {
    if (isSending || latest === undefined || socket.readyState !== socket.OPEN) return;
    isSending = true;
    socket.pong(latest, undefined, () => {
      isSending = false;
      answer();
    });
    latest = undefined;
  }

  return socket.on('ping', (data) => {
    latest = data;
    answer();
  });
}
