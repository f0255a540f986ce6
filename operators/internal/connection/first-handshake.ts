import { filter, type Observable, tap } from 'rxjs';
import { alertContent, alertReceived, decodeAlert } from '../../../lib/messages/alert.js';
import { alertToSend, asDtlsError } from '../../../lib/base/errors.js';
import { type Burst, PLAIN_READ_EPOCH, type Selected } from '../../../lib/record/epoch.js';
import { ContentType, type OpenRecord } from '../../../lib/record/record.js';
import { establish } from './establish.js';
import type { HandshakeResult } from './handshake-result.js';
import type { Peering } from './peering.js';

/**
 * `establish`, where there is no session yet to deal with the other records: an alert ends the handshake,
 * and on failure the peer is sent the alert that it is owed.
 */
export function firstHandshake(peering: Peering): Observable<HandshakeResult> {
  const { records, keys, onDrop } = peering;
  const send = (burst: Burst): void => peering.send(burst);
  const { datagramSize } = peering.site;
  const opening = peering.open();
  let awaiting = 'hello';
  let selected: Selected | undefined;
  let forgetBulky: (() => void) | undefined;

  function triage({ type, payload }: OpenRecord): boolean {
    if (type === ContentType.handshake || type === ContentType.changeCipherSpec) return true;
    if (type === ContentType.ack && selected) return true;
    const alert = type === ContentType.alert ? decodeAlert(payload, selected?.protocol) : undefined;
    if (alert?.fatal === true || alert?.description === 'close_notify') {
      throw alertReceived(alert, `in place of its ${awaiting}`);
    }
    // Heartbeats too (RFC 6520 §3).
    onDrop('unexpected');
    return false;
  }

  function onFailure(error: unknown): void {
    // The ticket may be why there is no answer, and would be again each time.
    if (asDtlsError(error).code === 'timeout') forgetBulky?.();
    const alert = alertToSend(asDtlsError(error));
    if (alert) {
      send({ records: [{ ...alertContent(alert), epoch: opening.transcript.writeEpoch }], datagramSize });
    }
  }

  return records.pipe(
    filter(triage),
    establish(peering, opening, {
      send,
      datagramSize,
      onEvent(event) {
        if (event.type === 'awaiting') awaiting = event.message;
        if (event.type === 'selected') {
          keys.next({ epochs: [PLAIN_READ_EPOCH], awaited: 1, selected: (selected = event) });
        }
        if (event.type === 'read_epoch') {
          keys.next({ epochs: [PLAIN_READ_EPOCH, event.epoch], awaited: event.epoch.number, selected });
        }
        if (event.type !== 'resumable') return;
        peering.forget = event.forget;
        if (event.isBulky) forgetBulky = event.forget;
      },
    }),
    tap({ error: onFailure }),
  );
}
