import { EMPTY, equalBytes } from '../base/bytes.js';
import { DtlsError } from '../base/errors.js';
import { wait } from '../base/task.js';
import { agree } from '../crypto/agree.js';
import type { ClientContext, Offer, VersionOffer } from '../handshake/context.js';
import type { Handshaker, Step } from '../handshake/machine.js';
import { agreeConnectionId } from '../handshake/record-parameters.js';
import type { CachedSession } from '../handshake/resumable.js';
import {
  connectionId,
  type Extensions,
  findExtension,
  include,
  returnRoutability,
  selectedVersion,
} from '../messages/extensions.js';
import {
  decodeServerHello,
  encodeClientHello,
  NULL_COMPRESSION,
  type ServerHello,
} from '../messages/hello.js';
import { type Suite13, offeredSuite } from '../messages/suites.js';
import { awaitExtensions, type ServerAuth, checkAnswers, type SignedClient13 } from './client.js';
import {
  bindPsks,
  compatibilityId,
  prepareOffer,
  type OfferSecrets,
  offerExtensions,
  shareFor,
  sharesExtension,
} from './client-offer.js';
import { clientShares, retryCookie, selectedGroup, selectedPsk, serverShare } from './extensions.js';
import { RETRY_RANDOM } from './messages.js';
import { Secrets } from './secrets.js';
import { scheduleOf, Traffic } from './traffic.js';

const illegal = (problem: string): DtlsError => new DtlsError('illegal_parameter', `The server ${problem}.`);

export function* offerAsClient(
  context: ClientContext,
  cached: CachedSession | undefined,
  signed: SignedClient13,
): Step<VersionOffer> {
  const offered = yield* prepareOffer(context, cached);
  return {
    protocol: '1.3',
    sessionId: compatibilityId(context),
    suites: context.policy.suites13,
    extensions: offerExtensions(context, offered),
    bind: (offer) => bindPsks(context, offer, offered.psks),
    *continueAsClient(offer, hello) {
      const suite = checkHello(context, offer, hello);
      yield { type: 'selected', protocol: '1.3' };
      return yield* (isRetry(hello) ? onRetry : onServerHello)(
        { context, offer, offered, suite, signed },
        hello.extensions,
      );
    },
  };
}

interface SentOffer {
  readonly context: ClientContext;
  readonly offer: Offer;
  readonly offered: OfferSecrets;
  readonly suite: Suite13;
  readonly signed: SignedClient13;
}

const isRetry = ({ random }: ServerHello): boolean => equalBytes(random, RETRY_RANDOM);

/** Checks what a ServerHello and a HelloRetryRequest share (RFC 8446 §4.1.3, §4.1.4). DTLS echoes no session ID. */
function checkHello({ policy }: ClientContext, offer: Offer, hello: ServerHello): Suite13 {
  const { dialect } = policy;
  if (findExtension(hello.extensions, selectedVersion) !== dialect.v13) throw illegal('changed its version');
  if (!equalBytes(hello.sessionId, dialect.hasCompatibilityMode ? offer.sessionId : EMPTY)) {
    throw illegal('echoed a wrong session ID');
  }
  if (hello.compression !== NULL_COMPRESSION) throw illegal('selected compression');
  return offeredSuite(policy.suites13, hello.suite);
}

function* onRetry(
  { context, offer, offered, suite, signed }: SentOffer,
  extensions: Extensions,
): Step<Handshaker> {
  const { policy, transcript } = context;
  checkAnswers(offer, extensions, [selectedVersion.type, selectedGroup.type], retryCookie.type);
  const cookie = findExtension(extensions, retryCookie);
  const wanted = findExtension(extensions, selectedGroup);
  const group = policy.groups13.find(({ id }) => id === wanted);
  if (wanted === undefined ? !cookie : !group || offered.shares.some((share) => share.group === group)) {
    throw illegal('sent a HelloRetryRequest that changes nothing, or asks for a group that was not offered');
  }
  transcript.digestHello((hello) => scheduleOf(policy, suite).hash(hello));

  const shares = group ? [yield* shareFor(context, group)] : offered.shares;
  const psks = offered.psks.filter(({ hash }) => hash === suite.hash);
  const kept = offer.extensions.flatMap((entry) =>
    entry[0] === clientShares.type ? sharesExtension(shares) : entry[0] === selectedPsk.type ? [] : [entry],
  );
  // The cookie comes first, since a stateless server looks for it in the first fragment alone.
  const second = bindPsks(
    context,
    { ...offer, extensions: [...include(retryCookie, cookie), ...kept] },
    psks,
  );
  yield transcript.send('client_hello', encodeClientHello(second, policy.dialect));

  return {
    awaiting: 'server_hello',
    *receive(message) {
      const hello = decodeServerHello(transcript.receive(message, 'server_hello'));
      if (isRetry(hello)) {
        throw new DtlsError('unexpected_message', 'The server sent a second HelloRetryRequest.');
      }
      if (checkHello(context, second, hello) !== suite) throw illegal('changed its cipher suite');
      return yield* onServerHello(
        { context, offer: second, offered: { shares, psks }, suite, signed },
        hello.extensions,
      );
    },
  };
}

function* onServerHello(
  { context, offer, offered, suite, signed }: SentOffer,
  extensions: Extensions,
): Step<Handshaker> {
  const { policy, transcript } = context;
  checkAnswers(offer, extensions, [
    selectedVersion.type,
    serverShare.type,
    selectedPsk.type,
    connectionId.type,
    returnRoutability.type,
  ]);
  const answer = findExtension(extensions, serverShare);
  const share = offered.shares.find(({ group }) => group.id === answer?.group);
  if (!answer || !share) throw illegal('sent no key share in a group of ours');
  const index = findExtension(extensions, selectedPsk);
  const psk = index === undefined ? undefined : offered.psks[index];
  if (index !== undefined && psk?.hash !== suite.hash) {
    throw illegal('selected a PSK that was not offered with its hash');
  }
  const { trust } = policy;
  const serverAuth: ServerAuth | undefined = psk ? { type: 'psk', psk } : trust && { type: 'signed', trust };
  if (!serverAuth) {
    throw new DtlsError('no_common_suite', 'The server did not take our PSK. Check its identity there.');
  }

  const inputs = { psk: psk?.key, shared: yield* agree(share, answer.publicKey) };
  yield* wait(policy.crypto.prepare?.(suite.cipher));
  const ids = agreeConnectionId(context, extensions);
  const secrets = new Secrets(context, 'client', new Traffic(policy, suite, ids), offer.random, inputs);
  if (policy.dialect.hasCompatibilityMode) yield transcript.changeCipherSpec(secrets.writeEpoch);
  else transcript.writeEpoch = secrets.writeEpoch;
  yield* secrets.announce();
  return awaitExtensions(
    {
      context,
      suite,
      secrets,
      offer,
      serverAuth,
      group: share.group.name,
      connectionId: ids,
    },
    signed,
  );
}
