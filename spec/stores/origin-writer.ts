/* `DIRECTORY ID COUNT`: when its stdin ends, adds an entry for COUNT origins, and prints whose were kept. */
import { fileOriginStore } from 'rxjs-dtls/file';

const [directory, id, count] = process.argv.slice(2);
const store = fileOriginStore(directory);
const fields = { keyType: 'p256', notAfter: 1000, cert: Uint8Array.of(id), key: Uint8Array.of(id) };

process.stdin.resume().on('end', () => {
  const kept = Array.from({ length: count }, (_, index) =>
    store.add({ ...fields, origin: `https://host${index}` }, 0),
  );
  console.log(`kept ${kept.map(({ key }) => key[0]).join('')}`);
});
console.log('ready');
