/*
 * A bare UDP link, `connect|listen HOST [PORT]`, that prints the size of what it receives. Each line of
 * stdin is a JSON list of `["send" | "probe", size]` or `["close"]`, carried out within one tick.
 */
import { createInterface } from 'node:readline';
import { udpConnect, udpListen } from '../../transports/udp.js';

const [role, host, port = '5684'] = process.argv.slice(2);
const transport = role === 'connect' ? udpConnect : udpListen;

const subscription = transport({ host, port: Number(port) }).subscribe((link) => {
  let peer = link.remote;
  const actions = {
    send: (size) => link.send(new Uint8Array(size), peer),
    probe: (size) => link.unfragmented()(new Uint8Array(size), peer),
    close: () => subscription.unsubscribe(),
  };
  link.datagrams.subscribe(({ data, from }) => {
    peer = from;
    console.log(`got ${data.length}.`);
  });
  link.faults.subscribe((fault) => console.log(`fault ${fault.message}`));
  createInterface(process.stdin)
    .on('line', (line) => JSON.parse(line).forEach(([action, size]) => actions[action](size)))
    .on('close', actions.close);
  console.log('open');
});
