const { expect, jest: timers, test } = require('@jest/globals');
const { SESSIONS } = require('../echo.cjs');
const { defineTests } = require('../tests.cjs');
const { visit } = require('../visit.cjs');
const { withDevices } = require('../with-devices.cjs');

defineTests({ test, expect, timers }, require);

test("echoes through a tunnel, on jsdom's WebSocket", async () => {
  const modules = [require('rxjs'), require('rxjs-dtls'), require('rxjs-dtls/websocket')];
  const sessions = await withDevices(globalThis.location.origin, (devices) => visit(devices, ...modules));
  expect(sessions).toEqual(SESSIONS);
});
