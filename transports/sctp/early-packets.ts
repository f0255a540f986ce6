const COMMON_HEADER = 12;
const AUTH = 15;

/** Room for ChangeCipherSpec and Finished, and a retransmission of each. */
const CAPACITY = 4;

/** The Shared Key Identifier of the packet's AUTH chunk (RFC 4895 §5.1). */
function keyIdOf(packet: Buffer): number | undefined {
  for (let at = COMMON_HEADER; at + 6 <= packet.length;) {
    if (packet[at] === AUTH) return packet.readUInt16BE(at + 4);
    at += Math.max(4, (packet.readUInt16BE(at + 2) + 3) & ~3);
  }
  return undefined;
}

/**
 * The last few packets that came under a key we did not have yet. The peer switches keys as soon as our stack has
 * acknowledged its key exchange, while an asynchronous hook may still keep us from the master secret. The stack
 * discards such packets, and a second look at them saves the handshake a retransmission timeout.
 */
export class EarlyPackets {
  #newestKey = 0;
  readonly #packets: Buffer[] = [];

  /** Keeps a copy if the packet is under the next key (RFC 6083 §4.8). */
  consider(packet: Buffer): void {
    if (keyIdOf(packet) !== (this.#newestKey % 0xffff) + 1) return;
    if (this.#packets.push(Buffer.from(packet)) > CAPACITY) this.#packets.shift();
  }

  /** Gives the packets that have waited for this key. */
  release(keyId: number): Buffer[] {
    this.#newestKey = keyId;
    return this.#packets.splice(0);
  }
}
