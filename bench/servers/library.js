// The package under test and its own RxJS: this checkout's, or that of the folder which BENCH_ROOT names.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const root = process.env.BENCH_ROOT ?? join(import.meta.dirname, '../..');
const require = createRequire(join(root, 'package.json'));

/** The ES module itself, so that a build without the entries for CommonJS will do. */
export const load = (entry) => require(require('./package.json').exports[entry].default);

export const rxjs = require('rxjs');
export const dtls = load('.');
export const { udpListen } = load('./udp');
