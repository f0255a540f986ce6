import { migration } from '../../migration.js';
import type { Extras } from '../connection/extras.js';
import * as stages from './stages.js';

const EXTRAS: Extras = { ...stages, migration };

/** A server fetches nothing. */
export const serverExtras = (): Extras => EXTRAS;
