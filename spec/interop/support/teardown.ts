const pending = [];

/** Has `release` run when the current test ends, however it ends. */
export function onTeardown(release) {
  pending.push(release);
}

/** For `afterEach`. */
export async function tearDown() {
  await Promise.all(
    pending
      .splice(0)
      .reverse()
      .map(async (release) => release()),
  );
}
