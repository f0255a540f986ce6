/** RFC 5763 §5: the active side sends the ClientHello. */
const SETUP = { client: 'active', server: 'passive' };

/** RFC 8445 §5.1.2.1, for the only host candidate of the first component. */
const PRIORITY = 2130706431;

/** The value of the first attribute with this name. */
export const attributeOf = (sdp, name) => new RegExp(`^a=${name}:(.*)$`, 'm').exec(sdp)[1];

/** Accepts the one Opus stream of `offer`, for an ICE-lite `candidate` whose DTLS end has this `role`. */
export function answerTo(offer, { candidate, role, fingerprint }) {
  const { host, port, ufrag, password } = candidate;
  const mid = attributeOf(offer, 'mid');
  const [rtpmap, payloadType] = /^a=rtpmap:(\d+) opus.*$/m.exec(offer);
  const lines = [
    'v=0',
    `o=- 1 1 IN IP4 ${host}`,
    's=-',
    't=0 0',
    'a=ice-lite',
    `a=group:BUNDLE ${mid}`,
    `m=audio ${port} UDP/TLS/RTP/SAVPF ${payloadType}`,
    `c=IN IP4 ${host}`,
    `a=mid:${mid}`,
    'a=recvonly',
    'a=rtcp-mux',
    rtpmap,
    `a=ice-ufrag:${ufrag}`,
    `a=ice-pwd:${password}`,
    `a=candidate:1 1 udp ${PRIORITY} ${host} ${port} typ host`,
    'a=end-of-candidates',
    `a=setup:${SETUP[role]}`,
    `a=fingerprint:${fingerprint}`,
  ];
  return lines.map((line) => `${line}\r\n`).join('');
}
