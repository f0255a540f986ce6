/* What runs in the page. Playwright sends each function there as text, so none may use another. */

/** Starts a call that sends a tone, and gives its offer. */
export async function makeOffer(keyAlgorithm) {
  const certificates = keyAlgorithm ? [await RTCPeerConnection.generateCertificate(keyAlgorithm)] : [];
  const connection = (globalThis.connection = new RTCPeerConnection({ certificates }));
  const audio = new AudioContext();
  const tone = audio.createOscillator();
  const { stream } = tone.connect(audio.createMediaStreamDestination());
  tone.start();
  connection.addTransceiver(stream.getTracks()[0], { direction: 'sendonly' });
  await connection.setLocalDescription();
  return connection.localDescription.sdp;
}

export const takeAnswer = (sdp) => globalThis.connection.setRemoteDescription({ type: 'answer', sdp });

/** The transport's statistics once DTLS has an outcome, with the `remoteCertificate` that they refer to. */
export async function settledStats() {
  for (;;) {
    // Reports are cached for a moment, so one may be older than the latest event.
    const report = await globalThis.connection.getStats();
    const transport = [...report.values()].find(({ type }) => type === 'transport');
    if (!['new', 'connecting'].includes(transport.dtlsState)) {
      return { ...transport, remoteCertificate: report.get(transport.remoteCertificateId) };
    }
    await new Promise(requestAnimationFrame);
  }
}
