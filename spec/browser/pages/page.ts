import { Subject } from 'rxjs';
import { obey } from './obey.js';

const commands = new Subject();
globalThis.command = (command) => commands.next(command);
obey(commands).subscribe((report) => globalThis.report(report));
