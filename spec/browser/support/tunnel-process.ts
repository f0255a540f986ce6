import { webSocketTunnel } from 'rxjs-dtls/websocket';

// A tunnel that a spec can kill. Its one argument is the options, as JSON.
webSocketTunnel(JSON.parse(process.argv[2])).subscribe(({ type, address }) => {
  if (type === 'listening') console.log(`listening on ${address.port} in process ${process.pid}`);
});
