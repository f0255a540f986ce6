/* Prints the error of a transport in a process that lacks what the argument names. */
import Module, { createRequire } from 'node:module';
import { sctpConnect } from '../../transports/sctp.js';

const load = Module._load;
const koffi = createRequire(import.meta.url)('koffi');
Module._load = (name, ...rest) => {
  if (name !== 'koffi') return load(name, ...rest);
  if (process.argv[2] === 'koffi') return load('./absent-koffi', ...rest);
  return { load: (library) => koffi.load(`absent-${library}`) };
};

sctpConnect({ host: '127.0.0.1', port: Number(process.argv[3]) }).subscribe({
  error: ({ code, message }) => console.log(code, message),
});
