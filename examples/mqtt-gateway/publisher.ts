// Reports go to MQTT, as devices/NAME/reading and the retained devices/NAME/state.
import { connectAsync } from 'mqtt';
import type { Report, State } from './reports.js';

export interface Publisher {
  publish(report: Report): void;
  close(): Promise<void>;
}

/** While the broker is away, readings are dropped and only each device's latest state waits. */
export async function connectPublisher(url: string): Promise<Publisher> {
  const client = await connectAsync(url, { queueQoSZero: false }, false);
  const waiting = new Map<string, State>();

  function flush(): void {
    if (!client.connected) return;
    for (const [device, state] of waiting) {
      client.publish(`devices/${device}/state`, state, { qos: 1, retain: true });
    }
    waiting.clear();
  }

  client.on('connect', flush);
  client.on('error', (error) => console.error(`MQTT: ${error.message}`));

  return {
    publish(report) {
      if (report.type === 'state') {
        waiting.set(report.device, report.state);
        flush();
      } else if (client.connected) {
        client.publish(`devices/${report.device}/reading`, Buffer.from(report.data));
      }
    },
    close: () => client.endAsync(!client.connected),
  };
}
