const { spawn } = require('node:child_process');
const { once } = require('node:events');

/** Runs `devices.mjs` for as long as `use` takes, which is given what that prints. */
exports.withDevices = async function withDevices(origin, use) {
  const devices = spawn(process.execPath, ['devices.mjs', origin], { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(devices, 'close');
  try {
    const [line] = await Promise.race([once(devices.stdout, 'data'), closed]);
    return await use(JSON.parse(line));
  } finally {
    devices.stdin.end();
    await closed;
  }
};
