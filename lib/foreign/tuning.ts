import { messageOf } from '../base/errors.js';

/** One half of the tuned path, or the reason why Node's own APIs have to do its work. */
export type Tuned<T> = { readonly calls: T } | { readonly calls?: undefined; readonly reason: string };

/** The layouts and constants that the foreign calls rely on are those of these platforms. */
function obstacle({ env, platform, arch, versions }: NodeJS.Process): string | undefined {
  // This comes first, since Deno asks for permission to read the environment.
  if (['bun', 'deno', 'electron'].some((runtime) => runtime in versions)) return 'It needs Node.js itself.';
  if (['0', 'false', 'off', 'no'].includes(env.RXJS_DTLS_TUNED?.trim().toLowerCase() ?? '')) {
    return 'RXJS_DTLS_TUNED switches it off.';
  }
  if (platform !== 'linux' || (arch !== 'x64' && arch !== 'arm64')) return 'It needs Linux on x64 or arm64.';
  return undefined;
}

/** Runs `load` once, when it is first needed and allowed. `load` throws if a symbol is missing or its self-test fails. */
export function tuned<T>(load: () => T): () => Tuned<T> {
  let result: Tuned<T> | undefined;
  return () => {
    const reason = obstacle(process);
    if (reason) return { reason };
    try {
      return (result ??= { calls: load() });
    } catch (error) {
      return (result = { reason: messageOf(error) });
    }
  };
}
