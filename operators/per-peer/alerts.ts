import { checkAlertLevel } from '../../lib/messages/alert.js';
import { ContentType } from '../../lib/record/record.js';
import { readAlert } from '../../lib/session/closing.js';
import type { Endpoint } from '../endpoint/endpoint.js';
import { type Stage, stage } from './stage.js';

/** Reads the alerts of established sessions, for {@link closing} to act on. Every pipeline needs this stage. */
export function alerts(endpoint: Endpoint): Stage {
  return stage(endpoint, ({ emit }) => ({
    watch: {
      record({ record }, peer) {
        if (record.type !== ContentType.alert) return;
        const alert = peer.established && readAlert(record, peer.established.negotiated.protocol);
        if (!alert) return;
        checkAlertLevel(record.payload);
        emit(peer, alert);
      },
    },
  }));
}
