const { PSK, roles, sessionsBy } = require('./echo.cjs');

/** What a page does: a session of each kind, through the tunnels of `devices.mjs`. */
exports.visit = function visit(devices, rxjs, dtls, { webSocketConnect }) {
  return sessionsBy((credentials, protocol) => {
    const { url, pin } = devices[credentials];
    const options = pin ? { pin, protocol } : { psk: PSK, protocol };
    return rxjs.firstValueFrom(webSocketConnect({ url }).pipe(roles(rxjs, dtls).ask(options)));
  });
};
