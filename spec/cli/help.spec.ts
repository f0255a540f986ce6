import { expect } from 'chai';
import { parseArguments } from '../../cli/arguments.js';
import { COMMANDS } from '../../cli/commands/index.js';
import { helpFor } from '../../cli/help.js';
import { checkClientFlags, checkServerFlags } from '../../cli/usage/combinations.js';
import { FLAGS } from '../../cli/usage/flags.js';
import { blocksOf, proseOf, read } from '../docs/pages.js';

const page = read('docs/reference/command.md');
const overview = helpFor(undefined);

const allOf = (pattern: RegExp, text: string) => [...new Set(text.match(pattern))];
const flagsIn = (text: string) => allOf(/(?<=(?<![\w-])--)[a-z][a-z-]*/g, text);

const CHECKS = {
  listen: checkServerFlags,
  connect: checkClientFlags,
  ping: checkClientFlags,
  mtu: checkClientFlags,
};

/** Throws if the command would call this line wrong usage. */
function checkUsage(line: string) {
  const { command, flags } = parseArguments(line.trim().split(/ +/));
  CHECKS[command.name]?.(flags);
}

for (const command of COMMANDS) {
  describe(`rxjs-dtls ${command.name} --help`, () => {
    const help = helpFor(command);

    it('describes each of its flags in full, and names no other', () => {
      const unwrapped = help.replace(/\s+/g, ' ');
      for (const name of command.flags) {
        const { argument, about } = { ...FLAGS[name], ...command.wording?.[name] };
        expect(unwrapped).to.include([`--${name}`, argument, about].filter(Boolean).join(' '));
      }
      // The files of keygen are for the flags of other commands.
      const known = command.name === 'keygen' ? Object.keys(FLAGS) : command.flags;
      expect(known).to.include.members(flagsIn(help));
    });

    it('fits into 80 columns', () => expect(allOf(/^.{81,}/gm, help)).to.eql([]));

    it('has an example that is right usage', () => checkUsage(`${command.name} ${command.example}`));
  });
}

describe("the command's page in the manual", () => {
  it('has a section for each command', () => {
    expect(COMMANDS.filter(({ name }) => !page.includes(`\n## ${name}\n`))).to.eql([]);
  });

  it('names only flags that exist', () => {
    expect(Object.keys(FLAGS)).to.include.members(flagsIn(proseOf(page)));
  });

  it('has the URL schemes and the exit statuses of the help', () => {
    const schemes = /\b[a-z]+(?=:\/\/)/g;
    expect(allOf(schemes, /^## URLs\n[^#]*/m.exec(page)[0])).to.have.members(allOf(schemes, overview));
    expect(allOf(/(?<=^\| )\d(?= )/gm, page)).to.eql(allOf(/\b\d(?= on )/g, overview));
  });

  it('shows only command lines that are right usage', () => {
    const lines = blocksOf(page)
      .filter(({ language }) => language === 'sh')
      .flatMap(({ code }) => allOf(/(?<=rxjs-dtls )[^\n#<>|]+/g, code));
    expect(lines).to.have.length.above(10);
    lines.forEach(checkUsage);
  });
});
