// A program that needs nothing of Node. It prints its sessions over a simulated link.
const rxjs = require('rxjs');
const dtls = require('rxjs-dtls');
const { simulatedLink } = require('rxjs-dtls/testing');
const { CREDENTIALS, roles, sessionsBy } = require('./echo.cjs');

const { serve, ask } = roles(rxjs, dtls);

sessionsBy(async (credentials, protocol) => {
  const [server, client] = await CREDENTIALS[credentials](dtls);
  const link = simulatedLink();
  return rxjs.firstValueFrom(
    rxjs.merge(link.server.pipe(serve(server)), link.client.pipe(ask({ ...client, protocol }))),
  );
}).then((sessions) => console.log(JSON.stringify(sessions)));
