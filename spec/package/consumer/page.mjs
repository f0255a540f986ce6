import * as rxjs from 'rxjs';
import * as dtls from 'rxjs-dtls';
import * as websocket from 'rxjs-dtls/websocket';
import { visit } from './visit.cjs';

const devices = await (await fetch('/devices')).json();
const outcome = await visit(devices, rxjs, dtls, websocket).catch(String);
await fetch('/report', { method: 'POST', body: JSON.stringify({ outcome, browser: navigator.userAgent }) });
