import { Capacity } from '../../../lib/admission/capacity.js';
import type { Cookies } from '../../../lib/admission/cookies.js';
import type { ServerPolicy } from '../../../lib/handshake/context.js';
import type { Handover } from '../../../lib/options/handover.js';
import type { ServerLimits } from '../../../lib/options/limits.js';
import type { Settings } from '../../../lib/options/settings.js';
import type { Departures } from '../handover/departures.js';
import type { Site } from './site.js';

/** One link of a server, and what it shares with the others. */
export interface Service {
  readonly site: Site;
  readonly policy: ServerPolicy;
  readonly settings: Settings<ServerLimits>;
  readonly capacity: Capacity;
  readonly cookies: Cookies;
  readonly handover: Handover | undefined;
  /** The links whose sessions a hand-over takes. */
  readonly departures: Set<Departures>;
}
