/*
 * client --veth-- router --veth-- server, each in a network namespace with no way to the host's network.
 * It needs root and the Debian packages iproute2 and util-linux.
 *
 * The namespaces have no names. Each is held by a process that ends when its stdin does, so none can clash
 * with another run's or outlast a run that is killed.
 */
import { execFile, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { Program } from '../interop/support/program.js';
import { scratchFile } from '../interop/support/scratch.js';
import { bundled } from './build.js';

const IPV6_MIN_MTU = 1280;

/** Every interface has this MTU, so that a narrower path is known to the router alone. */
const INTERFACE_MTU = 1500;

/** From the ranges for documentation (RFC 5737, RFC 3849). Host 1 is the router, and host 2 the end. */
const SUBNETS = {
  client: { ipv4: '192.0.2.', ipv6: '2001:db8:1::', mac: '02:00:00:00:01:0' },
  server: { ipv4: '198.51.100.', ipv6: '2001:db8:2::', mac: '02:00:00:00:02:0' },
  mobile: { ipv4: '203.0.113.', ipv6: '2001:db8:3::', mac: '02:00:00:00:03:0' },
};

/** For `before`. Leaves the suite pending where namespaces cannot be made, or fails it if CI is set. */
export function requireNamespaces() {
  const works = () => spawnSync('unshare', ['--net', 'ip', 'link']).status === 0;
  if (process.getuid?.() === 0 && works()) return;
  if (process.env.CI) throw new Error('Network namespaces need root, "ip" and "unshare"');
  this.skip();
}

class Namespace {
  #entry;
  #wrapper = [];

  static async create(addresses = {}) {
    const holder = new Program('unshare', ['--net', 'sh', '-c', 'echo "held by $$."; exec cat']);
    const [, pid] = await holder.prints(/held by (\d+)\./);
    return Object.assign(new Namespace(pid), addresses);
  }

  constructor(pid) {
    this.pid = pid;
    this.#entry = `--net=/proc/${pid}/ns/net`;
  }

  /**
   * Programs that start from now on find these addresses for the name, in a hosts file that they alone see.
   * Gives a function that changes the addresses.
   */
  resolves(name, addresses) {
    const linesOf = (list) => list.map((address) => `${address} ${name}\n`).join('');
    const hosts = scratchFile(linesOf(addresses));
    const resolver = scratchFile('multi on\n');
    const mounts = 'mount --bind "$1" /etc/hosts; export RESOLV_HOST_CONF="$2"; shift 2; exec "$@"';
    this.#wrapper = [
      'unshare',
      '--mount',
      '--propagation',
      'private',
      'sh',
      '-ec',
      mounts,
      'sh',
      hosts,
      resolver,
    ];
    return (others) => writeFileSync(hosts, linesOf(others));
  }

  /** Starts a command, as a `Program`. */
  run(command, args = [], env = {}) {
    return new Program('nsenter', [this.#entry, '--', ...this.#wrapper, command, ...args], env);
  }

  /** Starts a script, given by path or file URL, as a `Program`. It may be TypeScript. */
  node(script, args = [], env = {}) {
    return this.run(process.execPath, [bundled(script), ...args], env);
  }

  /** Runs shell lines to their end, and gives their stdout. Rejects if one fails. */
  async shell(...lines) {
    const args = [this.#entry, '--', 'sh', '-ec', lines.join('\n')];
    return (await promisify(execFile)('nsenter', args, { timeout: 10_000 })).stdout;
  }
}

/** Fixed neighbours and no duplicate address detection, so that the first datagram is not held back. */
function configure(device, { ipv4, ipv6, mac }, self, neighbour) {
  return [
    `echo 0 > /proc/sys/net/ipv6/conf/${device}/accept_dad`,
    'ip link set lo up',
    `ip link set ${device} address ${mac}${self} mtu ${INTERFACE_MTU} up`,
    `ip address add ${ipv4}${self}/24 dev ${device} noprefixroute`,
    `ip address add ${ipv6}${self}/64 dev ${device} noprefixroute nodad`,
    `ip neighbour add ${ipv4}${neighbour} lladdr ${mac}${neighbour} dev ${device}`,
    `ip neighbour add ${ipv6}${neighbour} lladdr ${mac}${neighbour} dev ${device}`,
  ];
}

const untilUp = (device) => `until ip link show ${device} | grep -q 'state UP'; do :; done`;

/** Gives a new end, whose interface is `eth0`. The router's interface towards it is called `name`. */
async function attach(router, name) {
  const subnet = SUBNETS[name];
  const end = await Namespace.create({ ipv4: `${subnet.ipv4}2`, ipv6: `${subnet.ipv6}2` });
  await router.shell(
    `ip link add ${name} type veth peer name eth0 netns ${end.pid}`,
    ...configure(name, subnet, 1, 2),
  );
  await end.shell(
    ...configure('eth0', subnet, 2, 1),
    untilUp('eth0'),
    `ip route add default via ${subnet.ipv4}1 dev eth0 onlink`,
    `ip route add default via ${subnet.ipv6}1 dev eth0 onlink`,
  );
  await router.shell(untilUp(name));
  return end;
}

/** Gives the client a second interface, `eth1`, on a subnet of its own. No route uses it yet. */
export async function secondInterface({ client, router }) {
  const subnet = SUBNETS.mobile;
  await router.shell(
    `ip link add mobile type veth peer name eth1 netns ${client.pid}`,
    ...configure('mobile', subnet, 1, 2),
  );
  await client.shell(...configure('eth1', subnet, 2, 1), untilUp('eth1'));
  await router.shell(untilUp('mobile'), ...routesTo('mobile', INTERFACE_MTU));
  const { ipv4, ipv6 } = subnet;
  return { ipv4: `${ipv4}2`, ipv6: `${ipv6}2`, gateway: { ipv4: `${ipv4}1`, ipv6: `${ipv6}1` } };
}

/** A route's MTU binds one direction, where an interface's would bind both. */
function routesTo(name, mtu) {
  if (!(mtu <= INTERFACE_MTU)) throw new RangeError(`The MTU must be at most ${INTERFACE_MTU}, not ${mtu}`);
  const { ipv4, ipv6 } = SUBNETS[name];
  return [
    `ip route replace ${ipv4}0/24 dev ${name} mtu lock ${mtu}`,
    mtu < IPV6_MIN_MTU
      ? `ip route replace blackhole ${ipv6}/64`
      : `ip route replace ${ipv6}/64 dev ${name} mtu lock ${mtu}`,
  ];
}

/** Only what the router itself sends comes from `lo`, so the ends still hear each other's ICMP. */
const DROP_OWN_ICMP = [
  'ip -4 rule add iif lo ipproto 1 blackhole',
  'ip -6 rule add iif lo ipproto 58 blackhole',
];

/**
 * Builds the path, which lasts until `tearDown`. `mtu` is a number or `{ toServer, toClient }`; below 1,280
 * that direction carries no IPv6. With `icmp: false` the router drops what is too large in silence.
 *
 * @example
 * const { client, server, setMtu } = await routedPath({ mtu: 1400, icmp: false });
 * await server.node(SCRIPT, ['listen', server.ipv4]).prints('listening');
 */
export async function routedPath({ mtu = 1400, icmp = true } = {}) {
  const router = await Namespace.create();
  await router.shell(
    'echo 1 > /proc/sys/net/ipv4/ip_forward',
    'echo 1 > /proc/sys/net/ipv6/conf/all/forwarding',
    ...(icmp ? [] : DROP_OWN_ICMP),
  );
  const client = await attach(router, 'client');
  const server = await attach(router, 'server');

  async function setMtu(mtu) {
    const { toServer, toClient } = typeof mtu === 'number' ? { toServer: mtu, toClient: mtu } : mtu;
    await router.shell(...routesTo('server', toServer), ...routesTo('client', toClient));
  }

  await setMtu(mtu);
  return { client, router, server, setMtu };
}
