import type { migration } from '../../migration.js';
import type * as stages from '../extras/stages.js';

/** The parts that only some sessions run. Each role brings its own, so that a page need not fetch them. */
export type Extras = typeof stages & {
  /** Only a server follows a peer that moves. */
  readonly migration?: typeof migration;
};
