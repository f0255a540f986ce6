import type { Command } from './command.js';
import { connect } from './connect.js';
import { listen } from './listen.js';
import { mtu } from './mtu.js';
import { ping } from './ping.js';
import { tunnel } from './tunnel.js';

export const COMMANDS: readonly Command[] = [listen, connect, ping, mtu, tunnel];
