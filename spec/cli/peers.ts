import { asapScheduler, scheduled } from 'rxjs';
import { parseArguments } from '../../cli/arguments.js';
import { explain } from '../../cli/report/explain.js';
import { describePeer } from '../interop/support/meeting.js';
import { useCommand } from './support.js';

/** A suite that runs the command against another implementation. */
export function describeWith(peer, topic: string, define: () => void) {
  describePeer(peer, topic, () => {
    useCommand();
    define();
  });
}

/** How a command line fails. It runs in this process, to spare a start, and is stopped once it has read its options. */
export async function refusalOf(line: string) {
  let flags = {};
  try {
    const request = parseArguments(line.split(' '));
    ({ flags } = request);
    await (request.type === 'run'
      ? request.command.run({ ...request, stop: scheduled([undefined], asapScheduler) })
      : request.command.run(request.operands, flags));
  } catch (error) {
    return explain(error, flags).message;
  }
  throw new Error(`"${line}" has not failed.`);
}
