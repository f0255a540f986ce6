// Vite finds the worker's source by this expression. Without Vite, its bundle is served under the same name.
const worker = new Worker(new URL('./worker.js', import.meta.url), { type: 'module' });
worker.onmessage = ({ data }) => globalThis.report(data);
worker.onerror = ({ message }) => console.error(`The worker failed: ${message}`);
globalThis.command = (command) => worker.postMessage(command);
