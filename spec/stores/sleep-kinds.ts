import { fileSleepStore } from 'rxjs-dtls/file';
import { redisSleepStore } from 'rxjs-dtls/redis';
import { connect } from './redis-clients.js';

export const DAY = 86_400_000;

/** `place` is a directory for the kind `file`, and otherwise the URL of a Redis. */
export const openSleepStore = async (kind, place) =>
  kind === 'file' ? fileSleepStore(place) : redisSleepStore(await connect(kind, place));
