import { sctpAuthKey } from '../../../lib/tls12/sctp-auth.js';
import { migration } from '../../migration.js';
import { Discovery } from '../connection/discovery.js';
import type { Extras } from '../connection/extras.js';
import { identify } from '../connection/identify.js';
import { renegotiation } from '../connection/renegotiation.js';

const EXTRAS: Extras = { Discovery, identify, migration, renegotiation, sctpAuthKey };

/** A server fetches nothing. */
export const serverExtras = (): Extras => EXTRAS;
