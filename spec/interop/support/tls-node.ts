import { once } from 'node:events';
import { connect, createServer } from 'node:tls';
import { BehaviorSubject, filter, map } from 'rxjs';
import { onTeardown } from './teardown.js';
import { awaited } from './wait.js';

/** A `node:tls` endpoint in this process, with the manners of a `Program`. Its errors are part of its output. */
class NodeEndpoint {
  /** The latest. */
  socket = undefined;
  /** What a client can resume with. */
  saved = undefined;
  #output = new BehaviorSubject('');

  get output() {
    return this.#output.value;
  }

  adopt(socket) {
    this.socket = socket.setNoDelay();
    socket.on('data', (chunk) => this.print(chunk.toString('latin1')));
    socket.on('error', (error) => this.print(`${error.code}\n`));
    socket.on('session', (session) => (this.saved = session));
    socket.on('end', () => this.print('END\n'));
    onTeardown(() => socket.destroy());
    return this;
  }

  print(text) {
    this.#output.next(this.output + text);
  }

  prints(text) {
    const found = this.#output.pipe(
      map((output) => output.includes(text)),
      filter(Boolean),
    );
    return awaited(found, () => `${text} from node:tls, after ${this.output.slice(-500)}`);
  }

  write(input) {
    this.socket.write(input);
  }
}

function commonOptions({ cert, key, ca, alpn, psk, version }) {
  const name = version === '1.0' ? 'TLSv1' : `TLSv${version}`;
  const ciphers = `${psk ? 'PSK' : 'ALL'}:@SECLEVEL=0`;
  return { cert, key, ca, ciphers, ALPNProtocols: alpn, minVersion: name, maxVersion: name };
}

/** Its `flags` are options of `tls.createServer` or `tls.connect`. */
export const nodeTls = {
  name: 'node:tls',
  needs: [],
  onlyCipher: (ciphers) => ({ ciphers }),
  onlyGroups: (...names) => ({ ecdhCurve: names.join(':') }),

  async serve(host, options, flags) {
    const { psk, ca } = options;
    const program = new NodeEndpoint();
    const server = createServer({
      ...commonOptions(options),
      ...(psk && { pskCallback: (_socket, identity) => (identity === psk.identity ? psk.key : null) }),
      requestCert: ca !== undefined,
      ...flags,
    });
    server.on('secureConnection', (socket) => program.adopt(socket));
    server.on('tlsClientError', (error) => program.print(`${error.code}\n`));
    // Node leaves the cache of session IDs to its user.
    const sessions = new Map();
    server.on('newSession', (id, session, done) => done(void sessions.set(id.toString('hex'), session)));
    server.on('resumeSession', (id, done) => done(null, sessions.get(id.toString('hex')) ?? null));
    onTeardown(() => server.close());
    await once(server.listen(0, host), 'listening');
    return { program, port: server.address().port };
  },

  dial(address, options, flags) {
    const { psk, servername } = options;
    const withPsk = psk && {
      pskCallback: () => ({ identity: psk.identity, psk: psk.key }),
      checkServerIdentity: () => undefined,
    };
    return new NodeEndpoint().adopt(
      connect({ ...address, ...commonOptions(options), ...withPsk, servername, ...flags }),
    );
  },
};
