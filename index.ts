/**
 * Clients, servers and the operators that work on their sessions. Start with {@link dtlsClient} and
 * {@link dtlsServer}, which are piped onto a transport and emit a {@link Session} for each handshake.
 *
 * Bytes are `Uint8Array`s, and times are in milliseconds. A wrong or unknown option throws when the operator
 * is made. The other entry points hold what only some programs need:
 *
 * - Transports: `rxjs-dtls/udp`, `rxjs-dtls/tcp`, `rxjs-dtls/sctp`, `rxjs-dtls/websocket`, and the simulated
 *   link in `rxjs-dtls/testing`.
 * - Stores: `rxjs-dtls/file`, `rxjs-dtls/redis` and `rxjs-dtls/indexeddb`.
 * - Adapters: `rxjs-dtls/stream` for a Node `Duplex`, `rxjs-dtls/coap`, and `rxjs-dtls/node-dtls-client` in
 *   place of that package.
 * - The stages that a client or server is composed of: `rxjs-dtls/operators`.
 * - Post-quantum key exchange for a page: `rxjs-dtls/post-quantum`.
 *
 * @packageDocumentation
 */

export { dtlsClient } from './operators/dtls-client.js';
export { dtlsServer } from './operators/dtls-server.js';
export { liveness } from './operators/session/liveness.js';
export { messages } from './operators/session/messages.js';
export { perSession } from './operators/session/per-session.js';
export { selfSigned } from './operators/self-signed.js';
export { type Outgoing, sendTo, type SendToOptions } from './operators/session/send-to.js';
export { sessionFrom } from './operators/session/session-from.js';
export { tlsClient } from './operators/tls-client.js';
export { tlsServer } from './operators/tls-server.js';
export { wake } from './operators/server/wake.js';
export * from './operators/channel/index.js';
export * from './operators/fleet/index.js';
export type {
  ClosedEvent,
  Diagnostic,
  LivenessEvent,
  SessionMessageEvent,
  MigratedEvent,
  MtuEvent,
  RenegotiatedEvent,
  SessionEvent,
} from './lib/session/events.js';
export type {
  ClientOptions,
  ServerOptions,
  TlsClientOptions,
  TlsServerOptions,
} from './operators/types/options.js';
export type { Peer, RenegotiateOptions, Session, SessionStatus } from './operators/types/session.js';
export type { Datagram, Flow, Link, LinkTraits, SctpControl } from './transports/common/link.js';

export { type Address, formatAddress } from './lib/base/address.js';
export { type Counters, type CountersSnapshot, createCounters } from './lib/base/counters.js';
export { portableCrypto, type PortableCryptoOptions } from './lib/crypto/portable/index.js';
export { DtlsError, type ErrorCode } from './lib/base/errors.js';
export { fromHex } from './lib/identity/hex.js';
export { bindToken, verifyToken } from './lib/token-binding/tokens.js';
export { parsePskList, type PskEntry, type PskListOptions } from './lib/identity/psk-list.js';
export type { CookieContext, CookieHooks } from './lib/admission/cookies.js';
export type { AlertDescription } from './lib/base/alert-names.js';
export type {
  CryptoProvider,
  GroupName,
  KeyType,
  PublicKey,
  SignatureAlgorithm,
} from './lib/crypto/provider.js';
export type { DropReason } from './lib/base/drop.js';
export type { HandoverStore } from './lib/handover/store.js';
export type { SleepStore } from './lib/sleep/store.js';
export type { HybridGroup } from './lib/messages/algorithms.js';
export type { Negotiated, Protocol } from './lib/messages/negotiated.js';
export type { CipherName } from './lib/messages/suites.js';
export type { Warning } from './lib/base/warning.js';
export type { HookContext } from './lib/base/hook.js';
export type {
  AnonymousIdentity,
  CertificateIdentity,
  KeyIdentity,
  OriginBoundIdentity,
  PeerIdentity,
  PskIdentity,
  RawKeyIdentity,
} from './lib/identity/identity.js';
export type { PskContext, PskLookup } from './lib/identity/psk.js';
export type { VerifyHook } from './lib/identity/trust.js';
export type { HandoverOptions } from './lib/options/handover.js';
export type { SleepOptions } from './lib/options/sleep.js';
export type { CredentialUpdate, Psk } from './lib/options/identity.js';
export type {
  ClientOriginBoundOptions,
  ClientOutOfBandOptions,
  OutOfBandOptions,
  ServerKey,
} from './lib/options/key-forms.js';
export type { ServerOriginBoundOptions } from './lib/options/server-origin-bound.js';
export type { ResumptionOptions, ServerResumptionOptions } from './lib/options/resumption.js';
export type { HeartbeatOptions, PathMtuTimers } from './lib/options/settings.js';
export type { Retransmission } from './lib/options/retransmission.js';
export type { Limits, ServerLimits } from './lib/options/limits.js';
export type { OriginCertificate, OriginKey, OriginStore } from './lib/origin-bound/store.js';
export type { SessionStore } from './lib/persist/session-store.js';
export type { ReceiveInfo, SctpNotification, SendOptions, StreamCounts } from './lib/base/sctp.js';
export type { SrtpKeys, SrtpMasterKey, SrtpProfileName } from './lib/messages/srtp.js';
export type { Eventual } from './lib/base/task.js';
export type { Certificate, SelfSignedOptions } from './lib/x509/toolkit.js';
export type { SelfSigned } from './lib/x509/self-signed-pair.js';
export type { KeyInput, PrivateKeyInput, SignHook } from './lib/crypto/credential.js';
export { memoryOriginStore } from './stores/memory-origins.js';
export type { OriginStoreOptions, SyncOriginStore } from './lib/origin-bound/store-rules.js';
export { memorySessionStore, type MemorySessionStoreOptions } from './stores/memory.js';
export type { CookieOptions } from './lib/options/cookies.js';
export type { CredentialOptions } from './lib/crypto/credential.js';
export type { StageRecord, Stages } from './operators/types/stages.js';
export { ContentType } from './lib/record/record.js';
