/* `DIRECTORY NAME COUNT`: when its stdin ends, sets the keys NAME-0, NAME-1 and so on. */
import { fileSessionStore } from 'rxjs-dtls/file';

const [directory, name, count] = process.argv.slice(2);
const store = fileSessionStore(directory);

process.stdin.resume().on('end', () => {
  for (let index = 0; index < Number(count); index++) {
    store.set(`${name}-${index}`, Uint8Array.of(index), 1000);
  }
});
console.log('ready');
