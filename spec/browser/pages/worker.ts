import { fromEvent, map } from 'rxjs';
import { obey } from './obey.js';

obey(fromEvent(self, 'message').pipe(map(({ data }) => data))).subscribe((report) => postMessage(report));
