/* `KIND PLACE`: from a line on stdin until its input ends, raises the count of one key, and prints each that it wins. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { DAY, openSleepStore } from './sleep-kinds.js';

const store = await openSleepStore(...(process.argv.slice(2) as [string, string]));
console.log('ready');
await once(process.stdin, 'data');
process.stdin.on('end', () => process.exit());

for (;;) {
  const held = await store.get('count');
  const count = held ? parseInt(Buffer.from(held).toString()) + 1 : 1;
  if (await store.swap('count', held, Buffer.from(`${count} ${randomUUID()}`), DAY)) {
    writeSync(1, `won ${count}\n`);
  }
}
