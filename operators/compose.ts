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
 * `dtlsClient` with a pipeline of your own, made of the stages of `perPeer`. It reads the options, throws at once if one is
 * wrong, and subscribes to `pipeline` for the transport's first link. It emits, completes and errors as that does.
 *
 * @example
 * composeDtlsClient({ psk }, (endpoint) => endpoint.datagrams.pipe(decodeRecords(endpoint.decoding), perPeer.connect(endpoint), ...));
 */
export function composeDtlsClient(
  options: ClientOptions,
  pipeline: ClientPipeline,
): OperatorFunction<Link, Session> {
  return composeClient(DTLS, options, pipeline);
}

/** `dtlsServer` with a pipeline of your own, which is subscribed once for each link of the transport. */
export function composeDtlsServer(
  options: ServerOptions,
  pipeline: ServerPipeline,
): OperatorFunction<Link, Session> {
  return composeServer(DTLS, options, pipeline);
}

/** `composeDtlsClient` for a byte stream. */
export function composeTlsClient(
  options: TlsClientOptions,
  pipeline: ClientPipeline,
): OperatorFunction<Link, Session> {
  return composeClient(TLS, forStream(options), pipeline);
}

/** `composeDtlsServer` for byte streams. */
export function composeTlsServer(
  options: TlsServerOptions,
  pipeline: ServerPipeline,
): OperatorFunction<Link, Session> {
  return composeServer(TLS, forStream(options), pipeline);
}
