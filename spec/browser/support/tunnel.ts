import { ReplaySubject } from 'rxjs';
import { webSocketTunnel } from 'rxjs-dtls/websocket';
import { LOOPBACK } from '../../interop/support/sockets.js';
import { onTeardown } from '../../interop/support/teardown.js';
import { awaited } from '../../interop/support/wait.js';

/** A tunnel to the UDP address `to` for the pages of `site`, which lives no longer than the test. */
export async function tunnelFor(site, to, options = {}) {
  const events = new ReplaySubject();
  const tunnel = webSocketTunnel({ host: LOOPBACK, port: 0, to, allowOrigins: [site.origin], ...options });
  const subscription = tunnel.subscribe(events);
  const stop = () => subscription.unsubscribe();
  onTeardown(stop);
  const { address } = await awaited(events, () => 'the tunnel to listen');
  return { url: `ws://${LOOPBACK}:${address.port}`, port: address.port, stop };
}
