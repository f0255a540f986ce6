import { createRequire } from 'node:module';
import { report } from './report.cjs';

await report(process.argv.slice(2), (specifier) => import(specifier), createRequire(import.meta.url));
