import { equalBytes } from '../base/bytes.js';
import type { CryptoProvider } from '../crypto/provider.js';
import { DtlsError } from '../base/errors.js';
import { checkIdle } from '../options/settings.js';
import { type Content, ContentType, type OpenRecord } from '../record/record.js';
import { type Drop, drop, type Fail, fail, NOTHING } from './effects.js';
import {
  CHALLENGE_PAYLOAD_SIZE,
  decodeHeartbeat,
  encodeHeartbeat,
  HeartbeatType,
  PADDING_SIZE,
  PAYLOAD_SIZE,
  REQUEST_SIZE,
} from './heartbeat-message.js';
import type {
  Challenge,
  HeartbeatCommand,
  HeartbeatModes,
  HeartbeatOutput,
  Probe,
} from './heartbeat-types.js';
import { expire, type RetransmitTimer, startTimer, type TimerSchedule } from './retransmit-timer.js';

/** What all peers of a link have in common. */
export interface HeartbeatConfig {
  readonly schedule: TimerSchedule;
  /** The link loses nothing, so each request is sent only once (RFC 6520 §3). */
  readonly isReliable: boolean;
  readonly crypto: Pick<CryptoProvider, 'randomBytes'>;
  /** Whether we are not reading the link, so that the peer's silence proves nothing. */
  isReadPaused(): boolean;
  /** Text to add to the `peer_dead` message. */
  explain(): string;
}

const PING = { type: 'ping' } as const;

/** The one request in flight (RFC 6520 §3). */
interface Request {
  readonly purpose: typeof PING | Challenge | Probe;
  readonly payload: Uint8Array;
  readonly startedAt: number;
  timer: RetransmitTimer;
  /** Some other record has come from the peer since the timer began. */
  isPeerHeard: boolean;
  /** The idle period ended while we were not reading, so it did not restart the timer. */
  isIdleIgnored: boolean;
}

export interface HeartbeatState {
  /** `undefined` during a handshake. */
  modes: HeartbeatModes | undefined;
  idle: number;
  /** The share of `idle` by which a request comes early, unless the peer's last record was a heartbeat response. */
  readonly jitter: number;
  isEarly: boolean;
  /** The idle period counts from here. */
  quietSince: number;
  lastRequestAt: number;
  /** A request has had to be repeated, and nothing has come from the peer since. */
  isSilent: boolean;
  /** `challenge`, `ping` and `probe` each hold a command that has no result yet, whether or not it is in flight. */
  challenge: Challenge | undefined;
  ping: typeof PING | undefined;
  probe: Probe | undefined;
  request: Request | undefined;
}

type Effects = readonly (HeartbeatOutput | Drop | Fail)[];

export function start(modes: HeartbeatModes, idle: number, jitter: number, now: number): HeartbeatState {
  return {
    modes,
    idle,
    jitter,
    isEarly: true,
    quietSince: now,
    lastRequestAt: now,
    isSilent: false,
    challenge: undefined,
    ping: undefined,
    probe: undefined,
    request: undefined,
  };
}

export function deadlineOf(state: HeartbeatState): number {
  return Math.min(state.request?.timer.due ?? Infinity, idleDeadline(state));
}

/** The idle period runs unless we are already asking whether the peer lives. */
function idleDeadline({ modes, request, ping, quietSince, idle, isEarly, jitter }: HeartbeatState): number {
  const isAsking =
    request?.purpose === PING ? !request.isPeerHeard || request.isIdleIgnored : ping !== undefined;
  return modes?.canPing && !isAsking
    ? quietSince + Math.ceil(isEarly ? idle * (1 - jitter) : idle)
    : Infinity;
}

/** Any authenticated record is a sign of life. A record of epoch 0 is not, since anyone can forge it. */
export function onRecord(
  state: HeartbeatState,
  config: HeartbeatConfig,
  record: OpenRecord,
  now: number,
): Effects {
  const { modes, request } = state;
  if (record.epoch > 0) {
    state.quietSince = now;
    state.isEarly = true;
    state.isSilent = false;
    if (request) request.isPeerHeard = true;
  }
  if (record.type !== ContentType.heartbeat) return NOTHING;
  if (modes && record.epoch < (modes.epoch ?? 1)) return [drop('wrong_epoch')];
  const message = decodeHeartbeat(record.payload);
  if (message === undefined) return [drop('malformed')];
  if (message.type === HeartbeatType.request && modes?.answer) {
    return [{ type: 'send', content: encode(config, HeartbeatType.response, message.payload) }];
  }
  if (message.type === HeartbeatType.response && request && equalBytes(message.payload, request.payload)) {
    state.isEarly = false;
    return finish(state, config, request, now - request.startedAt, now);
  }
  return [drop('unexpected')];
}

export function onCommand(
  state: HeartbeatState,
  config: HeartbeatConfig,
  command: HeartbeatCommand,
  now: number,
): Effects {
  if (state.request) state.request.isIdleIgnored = false;
  switch (command.type) {
    case 'ping':
      state.ping = PING;
      break;
    case 'idle':
      state.idle = checkIdle('period', command.period);
      state.isEarly = true;
      break;
    case 'deaf':
      // The peer's requests wait behind data that we have not read, so only our requests show that we are alive.
      state.quietSince = state.lastRequestAt;
      break;
    case 'probe':
      state.probe = command;
      break;
    case 'challenge':
      // The request in flight went to an address that the peer has left, so it is given up.
      state.request = undefined;
      state.challenge = command;
      break;
    case 'pause':
      state.request = state.modes = undefined;
      break;
    case 'resume':
      state.modes = command;
  }
  return sendNext(state, config, now);
}

/**
 * Begins the request in flight anew after a return routability check. The request may have gone to an address that is
 * not the peer's, or have exceeded that address's allowance.
 */
export function onPathSettled(state: HeartbeatState, config: HeartbeatConfig, now: number): Effects {
  state.request = undefined;
  return sendNext(state, config, now);
}

/** RFC 6520 §3: one request in flight, repeated on the schedule of a flight. */
export function onDeadline(state: HeartbeatState, config: HeartbeatConfig, now: number): Effects {
  const { request } = state;
  const idleDue = idleDeadline(state);
  if (request && request.timer.due <= Math.min(now, idleDue)) return onTimer(state, config, request, now);
  if (idleDue > now) return NOTHING;
  if (request?.purpose !== PING) return onCommand(state, config, PING, now);
  // While we do not read, the peer cannot be found dead, and a new schedule would only delay the next request.
  request.isIdleIgnored = config.isReadPaused();
  if (request.isIdleIgnored) return NOTHING;
  // The schedule starts anew, so that the time until `dead` counts from the peer's last record.
  request.timer = startTimer(config.schedule, now);
  request.isPeerHeard = false;
  return config.isReliable ? NOTHING : [transmit(state, config, request, now)];
}

function onTimer(state: HeartbeatState, config: HeartbeatConfig, request: Request, now: number): Effects {
  const { purpose, timer } = request;
  const outcome = expire(timer, scheduleFor(purpose, config), now);
  const isSilent = purpose === PING && !request.isPeerHeard;
  if (outcome === 'wait') return NOTHING;
  if (outcome === 'retransmit') {
    const again = config.isReliable ? NOTHING : [transmit(state, config, request, now)];
    const { attempt } = timer;
    if (!isSilent || attempt === 0) return again;
    state.isSilent = true;
    return [{ type: 'liveness', state: 'silent', attempt }, ...again];
  }
  if (!isSilent || config.isReadPaused()) return finish(state, config, request, undefined, now);
  const seconds = Math.round((now - request.startedAt) / 100) / 10;
  const problem = `The peer answered no heartbeat for ${seconds} s. It is down, or the path to it is cut.`;
  state.request = undefined;
  return [{ type: 'liveness', state: 'dead' }, fail(new DtlsError('peer_dead', problem + config.explain()))];
}

/** A probe is sent only once, and whoever asked for it decides what its loss means. */
function scheduleFor(purpose: Request['purpose'], { schedule }: HeartbeatConfig): TimerSchedule {
  return purpose.type === 'probe' ? { initial: purpose.timeout, max: purpose.timeout, limit: 0 } : schedule;
}

/** `rtt` is `undefined` if there was no answer. */
function finish(
  state: HeartbeatState,
  config: HeartbeatConfig,
  { purpose }: Request,
  rtt: number | undefined,
  now: number,
): Effects {
  state.request = undefined;
  if (state[purpose.type] === purpose) state[purpose.type] = undefined;
  return [resultOf(purpose, rtt), ...sendNext(state, config, now)];
}

function resultOf(purpose: Request['purpose'], rtt: number | undefined): HeartbeatOutput {
  if (purpose.type === 'probe') return { type: 'probed', probe: purpose, rtt };
  if (purpose.type === 'challenge') {
    return { type: 'challenged', outcome: rtt === undefined ? 'failed' : 'proven' };
  }
  return rtt === undefined ? { type: 'unanswered' } : { type: 'liveness', state: 'alive', rtt };
}

/** A challenge goes before a ping, and a ping before a probe. */
function sendNext(state: HeartbeatState, config: HeartbeatConfig, now: number): Effects {
  const purpose = state.challenge ?? state.ping ?? state.probe;
  if (!purpose || !state.modes || state.request) return NOTHING;
  if (!state.modes.canPing) return refuseAll(state);
  state.request = {
    purpose,
    payload: config.crypto.randomBytes(purpose.type === 'challenge' ? CHALLENGE_PAYLOAD_SIZE : PAYLOAD_SIZE),
    startedAt: now,
    timer: startTimer(scheduleFor(purpose, config), now),
    isPeerHeard: false,
    isIdleIgnored: false,
  };
  return [transmit(state, config, state.request, now)];
}

/** The peer's mode forbids requests (RFC 6520 §2). */
function refuseAll(state: HeartbeatState): Effects {
  const results: HeartbeatOutput[] = [];
  if (state.challenge) results.push({ type: 'challenged', outcome: 'unavailable' });
  if (state.ping) results.push({ type: 'unanswered' });
  state.challenge = state.ping = state.probe = undefined;
  return results;
}

function transmit(
  state: HeartbeatState,
  config: HeartbeatConfig,
  { purpose, payload }: Request,
  now: number,
): HeartbeatOutput {
  state.lastRequestAt = now;
  if (purpose.type !== 'probe') {
    return { type: 'send', content: encode(config, HeartbeatType.request, payload) };
  }
  const padding = PADDING_SIZE + Math.max(0, purpose.size - purpose.overhead - REQUEST_SIZE);
  return { type: 'send_probe', content: encode(config, HeartbeatType.request, payload, padding) };
}

function encode(
  { crypto }: HeartbeatConfig,
  type: HeartbeatType,
  payload: Uint8Array,
  padding = PADDING_SIZE,
): Content {
  return {
    type: ContentType.heartbeat,
    payload: encodeHeartbeat({ type, payload }, crypto.randomBytes(padding)),
  };
}
