const { CREDENTIALS, echo, SESSIONS, sessionsBy } = require('./echo.cjs');

/** The tests that each test runner gets. `timers` is its `jest` or `vi`, and `load` an import or a require. */
exports.defineTests = function defineTests({ test, expect, timers }, load) {
  test('echoes with a PSK, without certificate code', async () => {
    expect(await echo(load, 'psk')).toMatchObject({ answer: 'hello', isUsersObservable: true });
    expect('getMetadata' in Reflect).toBe(false);
  });

  test('throws for a bad key when the operator is made', async () => {
    const { DtlsError, dtlsServer } = await load('rxjs-dtls');
    expect(() => dtlsServer({ cert: 'no certificate', key: 'no key' })).toThrow(DtlsError);
    expect('getMetadata' in Reflect).toBe(true);
  });

  test('echoes over UDP', async () => {
    expect(await sessionsBy((...settings) => echo(load, ...settings))).toEqual(SESSIONS);
  });

  test('has the tuned path where Node has it', async () => {
    const { tuning } = await load('rxjs-dtls/udp');
    expect(tuning().isOn).toBe(require('./has-tuned-path.json'));
  });

  test('names the cause when a socket cannot be opened', async () => {
    const { firstValueFrom, switchMap } = await load('rxjs');
    const { udpConnect, udpListen } = await load('rxjs-dtls/udp');
    const clash = udpListen({ host: '127.0.0.1', port: 0 }).pipe(
      switchMap(({ local }) => udpConnect({ ...local, localHost: local.host, localPort: local.port })),
    );
    await expect(firstValueFrom(clash)).rejects.toThrow(/^Cannot reach 127\.0\.0\.1:\d+: bind EADDRINUSE/);
  });

  test.each(['psk', 'certificate'])('keeps to fake timers, with a %s', async (credentials) => {
    const [{ merge, switchMap, tap }, dtls] = [await load('rxjs'), await load('rxjs-dtls')];
    const link = (await load('rxjs-dtls/testing')).simulatedLink();
    const [server, client] = await CREDENTIALS[credentials](dtls);
    const seen = [];
    timers.useFakeTimers();
    const subscription = merge(
      link.server.pipe(
        dtls.dtlsServer(server),
        tap((session) => session.send(Uint8Array.of(1, 2))),
      ),
      link.client.pipe(
        dtls.dtlsClient({ ...client, heartbeat: { idle: 5_000 } }),
        switchMap((session) => merge(session.status, session.pipe(dtls.messages()))),
        tap((value) => seen.push(value)),
      ),
    ).subscribe();

    await timers.advanceTimersByTimeAsync(2_000);
    link.configure({ loss: 1 });
    await timers.advanceTimersByTimeAsync(3_900);
    expect(seen).toEqual(['alive', Uint8Array.of(1, 2)]);
    await timers.advanceTimersByTimeAsync(200);
    expect(seen.slice(2)).toEqual(['silent']);
    subscription.unsubscribe();
    await timers.advanceTimersByTimeAsync(1);
    expect(timers.getTimerCount()).toBe(0);
    timers.useRealTimers();
  });
};
