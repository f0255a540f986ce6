import type { AnyCommand } from './command.js';
import { connect } from './connect.js';
import { inspect } from './inspect.js';
import { keygen } from './keygen.js';
import { listen } from './listen.js';
import { mtu } from './mtu.js';
import { ping } from './ping.js';
import { tunnel } from './tunnel.js';

export const COMMANDS: readonly AnyCommand[] = [listen, connect, ping, mtu, tunnel, inspect, keygen];
