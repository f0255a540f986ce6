import type { OperatorFunction } from 'rxjs';
import { DTLS } from '../lib/messages/dialect.js';
import { TLS } from '../lib/stream/dialect.js';
import type { Link } from '../transports/common/link.js';
import { type ClientPipeline, composeClient } from './client/client-endpoint.js';
import { forStream } from './endpoint/stream-options.js';
import { composeServer, type ServerPipeline } from './server/server-endpoint.js';
import type { ClientOptions, ServerOptions, TlsClientOptions, TlsServerOptions } from './types/options.js';
import type { Session } from './types/session.js';

/**
 * Makes a `dtlsClient` with a pipeline of your own, built from the stages of {@link perPeer}. It takes the same
 * options, and throws at once if one is wrong. It subscribes to `pipeline` for the transport's first link, and emits,
 * completes and errors as `dtlsClient` does. `docs/reference/operators.md` has a whole pipeline.
 */
export function composeDtlsClient(
  options: ClientOptions,
  pipeline: ClientPipeline,
): OperatorFunction<Link, Session> {
  return composeClient(DTLS, options, pipeline);
}

/**
 * Makes a `dtlsServer` with a pipeline of your own, built from the stages of {@link perPeer}. It takes the same
 * options, and throws at once if one is wrong. It subscribes to `pipeline` once for each link of the transport, and
 * emits, completes and errors as `dtlsServer` does. `docs/reference/operators.md` has a whole pipeline.
 */
export function composeDtlsServer(
  options: ServerOptions,
  pipeline: ServerPipeline,
): OperatorFunction<Link, Session> {
  return composeServer(DTLS, options, pipeline);
}

/** Makes a `tlsClient` with a pipeline of your own, as {@link composeDtlsClient} does for DTLS. */
export function composeTlsClient(
  options: TlsClientOptions,
  pipeline: ClientPipeline,
): OperatorFunction<Link, Session> {
  return composeClient(TLS, forStream(options), pipeline);
}

/** Makes a `tlsServer` with a pipeline of your own, as {@link composeDtlsServer} does for DTLS. */
export function composeTlsServer(
  options: TlsServerOptions,
  pipeline: ServerPipeline,
): OperatorFunction<Link, Session> {
  return composeServer(TLS, forStream(options), pipeline);
}
