// A program that only watches a key file, and so must end by itself.
import { watchPskFile } from '../../stores/file.js';

watchPskFile(process.argv[2]).revoked.subscribe(console.log);
console.log('watching');
