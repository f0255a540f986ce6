import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Program } from '../../interop/support/program.js';
import { freePort } from '../../interop/support/sockets.js';
import { snippetWith } from '../snippets.js';

/** A reader who follows `page` in `folder`. Only the page's port is changed, to one that is free. */
export async function readerOf(page, folder, printedPort) {
  const port = await freePort();
  const block = (text, language) =>
    snippetWith(page, text, language).replace(new RegExp(`\\b${printedPort}\\b`, 'g'), String(port));
  return {
    port,

    /** Saves the program that holds `text` as it is printed, so it has to be plain JavaScript. */
    save: (name, text) => writeFileSync(join(folder, name), block(text, 'ts')),

    /** Runs the shell block that holds `text`. Its last command takes the shell's place, and so gets the signals. */
    type(text) {
      const commands = block(text, 'sh')
        .replaceAll('\\\n', '')
        .replaceAll('npx rxjs-dtls', 'node dist/cli/main.js')
        .trim()
        .replace(/.*$/, 'exec $&');
      const PATH = `${dirname(process.execPath)}:${process.env.PATH}`;
      return new Program('sh', ['-ec', `cd "$0"\n${commands}`, folder], { PATH });
    },
  };
}
