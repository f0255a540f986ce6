// Sends a gigabyte through TLS over TCP, beside node:tls. docs/performance.md has the method.
import { fork } from 'node:child_process';
import { on } from 'node:events';
import { parseArgs } from 'node:util';
import { selfSigned } from 'rxjs-dtls';

const STACKS = ['rxjs-dtls', 'node:tls'];

/** In bytes a second. The slow one must be well below what either stack can do. */
const READERS = { slow: 20e6, fast: Infinity };

/** Beyond this, late memory over early memory is growth. */
const FLAT = 1.25;

const children = new Set();
process.on('exit', () => children.forEach((child) => child.kill()));

/** Starts one end, and gives a function that waits for its next report. */
function startEnd(job) {
  const child = fork(new URL('tls-bulk-end.js', import.meta.url), { serialization: 'advanced' });
  children.add(child);
  child.on('exit', (code, signal) => {
    children.delete(child);
    if (code !== 0) throw new Error(`The ${job.role} on ${job.stack} failed (${signal ?? code}).`);
  });
  const reports = on(child, 'message');
  child.send(job);
  return async () => (await reports.next()).value[0];
}

async function transfer(job) {
  const fromReader = startEnd({ ...job, role: 'reader' });
  const fromSender = startEnd({ ...job, role: 'sender', ...(await fromReader()) });
  const [reader, sender] = await Promise.all([fromReader(), fromSender()]);
  if (reader.bytes !== job.size) throw new Error(`${reader.bytes} of ${job.size} bytes arrived.`);
  return { reader, sender };
}

const megabytes = (bytes) => Math.round(bytes / 1e6);
const growthOf = ({ early, late }) => late / early;
const memoryOf = (end) => `${megabytes(end.early)} to ${megabytes(end.late)} (${growthOf(end).toFixed(2)})`;

const { values } = parseArgs({ options: { megabytes: { type: 'string', default: '1000' } } });
const size = Number(values.megabytes) * 1e6;
if (!Number.isSafeInteger(size) || size < 1e7) throw new Error('--megabytes takes a number of at least 10.');
const { cert, key, pin } = await selfSigned({ keyType: 'p256' });

console.log('| Reader | Stack | MB/s | CPU, s | Sender, peak MB | Reader, peak MB |');
console.log('| --- | --- | --- | --- | --- | --- |');
for (const [pace, rate] of Object.entries(READERS)) {
  for (const stack of STACKS) {
    const { reader, sender } = await transfer({ stack, rate, size, cert, key, pin });
    const [speed, cpu] = [megabytes(size / reader.seconds), (reader.cpu + sender.cpu).toFixed(1)];
    console.log(`| ${[pace, stack, speed, cpu, memoryOf(sender), memoryOf(reader)].join(' | ')} |`);
    if (stack === 'rxjs-dtls' && Math.max(growthOf(sender), growthOf(reader)) > FLAT) {
      console.error(`Memory grew by more than ${FLAT} times.`);
      process.exitCode = 1;
    }
  }
}
