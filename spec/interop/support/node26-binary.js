import { fileURLToPath } from 'node:url';

const INSTALLED = new URL('../../../node_modules/.cache/node26/bin/node', import.meta.url);

/** The binary that NODE26 names, or else the one that `npm run setup:node26` installs. */
export const BINARY = process.env.NODE26 || fileURLToPath(INSTALLED);
