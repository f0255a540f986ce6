import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { EventEmitter, once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filter, firstValueFrom, map, ReplaySubject, Subscription, tap } from 'rxjs';
import { dtlsClient, dtlsServer, formatAddress, messages, type Session } from 'rxjs-dtls';
import { udpConnect, udpListen } from 'rxjs-dtls/udp';
import { bundled, emptyFolder, freshBuild, packageFolder, ROOT } from '../support/build.js';
import { psk } from './psk.js';

export { KEY_HEX, PSK, psk } from './psk.js';

export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

let home: string | undefined;
let installation: string | undefined;
let resources = new Subscription();

/** The command's working directory. Each suite has its own, so that none finds the files of another. */
const workingDirectory = () => (home ??= emptyFolder());

/** A folder with the package as npm installs it: a fresh build, and no source. */
export function installed() {
  if (installation === undefined) {
    installation = packageFolder();
    cpSync(freshBuild(), join(installation, 'dist'), { recursive: true });
  }
  return installation;
}

/** The command as one file, which starts several times faster than the installed one. */
export const bundledCommand = () => bundled(join(ROOT, 'cli/main.ts'));

/** Call it in each `describe` that starts processes or peers. They end with its last test. */
export function useCommand() {
  before(function () {
    this.timeout(120_000);
    bundledCommand();
  });
  after(() => {
    resources.unsubscribe();
    resources = new Subscription();
    home = undefined;
  });
}

export const pathOf = (name: string) => join(workingDirectory(), name);

/** Writes a file where the command runs, and returns its name. */
export function file(name: string, content: string | Uint8Array) {
  writeFileSync(pathOf(name), content);
  return name;
}

/** With `from`, a folder like that of `installed`, it runs the command that is installed there. */
export function start(
  args: string[],
  { env = {}, stdout = 'pipe' as 'pipe' | number, from = undefined as string | undefined } = {},
) {
  const main = from === undefined ? bundledCommand() : join(from, manifest.bin['rxjs-dtls']);
  const child = spawn(process.execPath, [main, ...args], {
    cwd: workingDirectory(),
    env: { ...process.env, SSLKEYLOGFILE: '', ...env },
    stdio: ['pipe', stdout, 'pipe'],
  });
  resources.add(() => child.kill('SIGKILL'));
  // The command may well exit before it has read all of its input.
  child.stdin.on('error', () => undefined);

  const chunks = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  const changes = new EventEmitter();
  const text = (stream: keyof typeof chunks) => Buffer.concat(chunks[stream]).toString();
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream]?.on('data', (chunk) => changes.emit('change', chunks[stream].push(chunk)));
  }
  let isOver = false;
  const exited = once(child, 'close').then(([code]) => {
    isOver = true;
    changes.emit('change');
    return { code, stdout: text('stdout'), stderr: text('stderr'), bytes: Buffer.concat(chunks.stdout) };
  });

  return {
    child,
    exited,
    async waitFor(stream: keyof typeof chunks, pattern: RegExp) {
      while (!pattern.test(text(stream))) {
        if (isOver) expect.fail(`It exited before ${pattern} came on ${stream}: ${text('stderr')}`);
        await once(changes, 'change');
      }
      return pattern.exec(text(stream));
    },
    stop(signal: NodeJS.Signals = 'SIGINT') {
      child.kill(signal);
      return exited;
    },
  };
}

export function run(args: string[], input: string | Uint8Array = '', options = {}) {
  const { child, exited } = start(args, options);
  child.stdin.end(input);
  return exited;
}

export const pingOnce = (url: string, ...flags: string[]) => run(['ping', url, '-c', '1', ...flags]);

export async function listen(flags: string[], host = '127.0.0.1') {
  const server = start(['listen', `udp://${host}:0`, ...flags]);
  const [, url, port] = await server.waitFor('stderr', /^listening on (\S+:(\d+))\n/m);
  return { ...server, url, port: Number(port) };
}

/** A client in this process. */
export function dial(port: number, options: object = { psk }) {
  return new Promise<Session>((next, error) => {
    resources.add(
      udpConnect({ host: '127.0.0.1', port }).pipe(dtlsClient(options)).subscribe({ next, error }),
    );
  });
}

/** A server in this process. While `path.isCut`, it hears nothing. */
export async function serve(options: object = { psk }) {
  const bound = new ReplaySubject(1);
  const sessions = new ReplaySubject<Session>(1);
  const path = { isCut: false, lost: new ReplaySubject(1) };
  const passes = (datagram) => {
    if (path.isCut) path.lost.next(datagram);
    return !path.isCut;
  };
  const server = udpListen({ host: '127.0.0.1', port: 0, receiveBuffer: 2 ** 22 }).pipe(
    tap(({ local }) => bound.next(local)),
    map((link) => ({ ...link, datagrams: link.datagrams.pipe(filter(passes)) })),
    dtlsServer(options),
  );
  const subscription = server.subscribe(sessions);
  resources.add(subscription);
  const url = formatAddress(await firstValueFrom(bound));
  return { url, path, session: firstValueFrom(sessions), close: () => subscription.unsubscribe() };
}

/** A public port in front of a server, for one client. It records what passes. */
export async function forwarder() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  resources.add(() => socket.close());
  await once(socket, 'listening');
  const datagrams: Buffer[] = [];
  return {
    port: socket.address().port,
    carried: () => Buffer.concat(datagrams),
    forwardTo(server: number) {
      let client;
      socket.on('message', (data, { port }) => {
        if (port !== server) client = port;
        datagrams.push(data);
        socket.send(data, port === server ? client : server, '127.0.0.1');
      });
    },
  };
}

export function ask(session: Session, data: string | Uint8Array) {
  const answer = firstValueFrom(session.pipe(messages()));
  session.send(data);
  return answer.then((bytes) => Buffer.from(bytes));
}

export const closeReason = async (session: Session) => (await firstValueFrom(session.whenClosed)).reason;

export const jsonLines = (text: string) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

export const identityIn = ({ stdout }) => jsonLines(stdout)[0].identity;

export function expectFailure({ code, stdout, stderr }, status: number, pattern: RegExp) {
  expect(stderr)
    .to.match(/^rxjs-dtls: .*\n$/)
    .and.to.match(pattern);
  expect({ code, stdout }).to.deep.equal({ code: status, stdout: '' });
}
