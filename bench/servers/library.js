// The package under test and its own RxJS: this checkout's, or that of the folder which BENCH_ROOT names.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const root = process.env.BENCH_ROOT;
const require = createRequire(root ? join(root, 'package.json') : import.meta.url);

export const rxjs = require('rxjs');
export const dtls = require('rxjs-dtls');
export const { udpListen } = require('rxjs-dtls/udp');
