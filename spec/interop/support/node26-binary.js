import { fileURLToPath } from 'node:url';

const INSTALLED = `node26/node_modules/node-${process.platform}-${process.arch}/bin/node`;

/** The binary that NODE26 names, or else the one that `npm ci --prefix spec/interop/support/node26` installs on Linux. */
export const BINARY = process.env.NODE26 || fileURLToPath(new URL(INSTALLED, import.meta.url));
