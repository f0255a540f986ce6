import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { ROOT } from '../../support/build.js';

/** Uses each type of the original in the ways that programs do. `dtls` is imported ahead of it. */
const PROGRAM = `
import type { RemoteInfo, Socket as Udp } from 'node:dgram';
import type { EventEmitter } from 'node:events';

const compat: dtls.Options['compat'] = { resetAntiReplayWindowBeforeServerHello: true };
const options: dtls.Options = {
  type: 'udp4', address: 'gateway', port: 5684, psk: { text: 'key', bytes: Buffer.alloc(16) },
  timeout: 1000, listenPort: 5685, reuseAddr: true, compat,
  ciphers: ['TLS_PSK_WITH_AES_128_GCM_SHA256', 'TLS_PSK_WITH_3DES_EDE_CBC_SHA'],
};
options.psk['later'] = 'key';
options.timeout = 5000;
options.ciphers?.push('TLS_PSK_WITH_AES_256_CCM');
export const partly = { type: 'udp6', address: '::1', port: 5684 } as dtls.Options;

const onMessage: dtls.MessageEventHandler = (message, { size }) => void (message.readUInt8() + size);
const onError: dtls.ErrorEventHandler = (error) => void error.message;
const onClose: dtls.CloseEventHandler = () => undefined;
const onListening: dtls.ListeningEventHandler = () => undefined;
const onSent: dtls.SendCallback = (error: Error, bytes: number) => void (error.message + bytes);

const socket: dtls.Socket = dtls
  .createSocket(options, onMessage)
  .on('message', (message: Buffer, rinfo: RemoteInfo) => onMessage(message, rinfo))
  .on('listening', onListening)
  .once('error', onError)
  .removeListener('close', onClose);
await new Promise<void>((resolve) => socket.on('connected', resolve));
socket.send(Buffer.alloc(1));
socket.send(Buffer.alloc(1), onSent);
socket.send(Buffer.alloc(1), (error: Error | null) => void error);
await new Promise<void>((resolve) => socket.close(resolve));
socket.close();

export const emitter: EventEmitter = socket;
export const isDtls = (either: dtls.Socket | Udp) => either instanceof dtls.Socket && either.send(Buffer.alloc(1));
export class Light extends dtls.Socket {}
export const light: ReturnType<typeof dtls.createSocket> = new Light(options);

// @ts-expect-error The type is neither of the two.
dtls.createSocket({ ...options, type: 'tcp' });
// @ts-expect-error The name is OpenSSL's.
dtls.createSocket({ ...options, ciphers: ['PSK-AES128-CCM8'] });
`;

/** Compiles only if whatever the original's types allow, each of its suites included, is allowed by ours. */
const ASSIGNMENTS = `
import type { dtls as original } from 'node-dtls-client';
import type { dtls as ours } from 'rxjs-dtls/node-dtls-client';

export const options = (given: original.Options): ours.Options => given;
export const methods = (given: ours.Socket): Pick<original.Socket, 'send' | 'close'> => given;
export const member = (name: Exclude<keyof original.Socket, 'sendAlert'>): keyof ours.Socket => name;
export const onSent = (given: original.SendCallback): ours.SendCallback => given;
export const onMessage = (given: original.MessageEventHandler): ours.MessageEventHandler => given;
`;

/** Of the adapter, only what is published. Its code would bring in the whole library, which takes seconds to read. */
function declarationsOrText(path) {
  const text = ts.sys.readFile(path);
  const isAdapter = relative(ROOT, path).startsWith('adapters') && path.endsWith('.ts');
  return isAdapter ? ts.transpileDeclaration(text, { fileName: path }).outputText : text;
}

/** The errors of each text, as a module of this package with the package's own compiler options. */
function errorsOf(...texts) {
  const { compilerOptions } = JSON.parse(readFileSync(join(ROOT, 'tsconfig.json'), 'utf8'));
  const { options } = ts.convertCompilerOptionsFromJson({ ...compilerOptions, lib: ['ES2023'] }, ROOT);
  const files = new Map(texts.map((text, index) => [join(ROOT, `program-${index}.ts`), text]));
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? declarationsOrText(path);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  const program = ts.createProgram([...files.keys()], options, host);
  return [...files.keys()].map((path) =>
    program
      .getSemanticDiagnostics(program.getSourceFile(path))
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n')),
  );
}

describe('the types of rxjs-dtls/node-dtls-client', () => {
  it('take a program that compiles against the original', function () {
    this.timeout(120_000);
    const programs = ['node-dtls-client', 'rxjs-dtls/node-dtls-client'].map(
      (name) => `import { dtls } from '${name}';${PROGRAM}`,
    );
    expect(errorsOf(...programs, ASSIGNMENTS)).to.deep.equal([[], [], []]);
  });
});
