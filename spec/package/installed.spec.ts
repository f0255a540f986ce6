import { expect } from 'chai';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { manifest } from '../../scripts/entry-points.js';
import { BINARY as NODE26 } from '../interop/support/node26-binary.js';
import { attempt, ENV, fromGit, fromTarball, fullProject, run, SPECIFIERS, USERS_RXJS } from './support.js';

const PSK = ['--psk', 'sensor:00112233445566778899aabbccddeeff'];
const REMEDY = 'Install it with "npm install koffi".';

const itOnLinux = process.platform === 'linux' ? it : it.skip;
const commandIn = (project: string) => join(project, 'node_modules/.bin', manifest.name);
const nativeFeaturesIn = (project: string) => JSON.parse(run(project, process.execPath, 'native.mjs'));

/** Runs a command against `rxjs-dtls listen`, both as the project has them. */
async function againstListener(project: string, name: string, ...flags: string[]) {
  const listener = spawn(commandIn(project), ['listen', '127.0.0.1:0', '--quiet', ...PSK], {
    cwd: project,
    env: ENV,
  });
  const closed = once(listener, 'close');
  try {
    const [status] = await Promise.race([once(listener.stderr, 'data'), closed]);
    const [, url] = /^listening on (\S+)/.exec(String(status)) ?? expect.fail(`listen gave: ${status}`);
    return attempt(project, commandIn(project), name, url, ...PSK, ...flags);
  } finally {
    listener.kill();
    await closed;
  }
}

function itLoads(project: () => string, node: string) {
  for (const [way, program] of Object.entries({ import: 'by-import.mjs', require: 'by-require.cjs' })) {
    describe(`by ${way}`, () => {
      let report, warnings;

      before(() => {
        const { status, stdout, stderr } = attempt(project(), node, program, ...SPECIFIERS);
        expect(status, stderr).to.equal(0);
        [report, warnings] = [JSON.parse(stdout), stderr];
      });

      it('loads every entry point with what its source exports, and no warning', async () => {
        for (const specifier of SPECIFIERS) {
          expect(report.names[specifier], specifier).to.have.members(Object.keys(await import(specifier)));
        }
        expect(warnings).to.equal('');
      });

      it("echoes with a PSK, in a session that is an Observable of the user's RxJS", () => {
        expect(report.psk).to.include({ answer: 'hello', identity: 'psk', isUsersObservable: true });
      });

      it('echoes with a certificate, and only then loads the code for it', () => {
        expect(report.psk).to.include({ hasCertificateCode: false });
        expect(report.certificate).to.include({
          answer: 'hello',
          identity: 'x509',
          hasCertificateCode: true,
        });
      });

      it('gives the same functions and classes as the other way', () => {
        expect(report.differing).to.deep.equal([]);
        expect(report.isDtlsError).to.equal(true);
      });
    });
  }
}

function itWorks(project: () => string) {
  itLoads(project, process.execPath);

  it('has a command that listens and pings', async () => {
    const { status, stdout, stderr } = await againstListener(project(), 'ping', '-c', '1');
    expect(status, stderr).to.equal(0);
    expect(stdout).to.match(/\b0% (packet )?los[st]/);
  });
}

for (const [source, project] of Object.entries({ 'the tarball': fromTarball, 'a git URL': fromGit })) {
  describe(`installed from ${source}, without the optional dependencies`, () => {
    before(() => expect(existsSync(join(project(), 'node_modules/koffi'))).to.equal(false));

    itWorks(project);

    it("has one copy of RxJS, the user's", () => {
      const { packages } = JSON.parse(readFileSync(join(project(), 'package-lock.json'), 'utf8'));
      const copies = Object.keys(packages).filter((path) => path.endsWith('node_modules/rxjs'));
      expect(copies.map((path) => packages[path].version)).to.deep.equal([USERS_RXJS]);
    });

    it('has a command that knows its version', () => {
      expect(run(project(), commandIn(project()), '--version')).to.equal(`${manifest.version}\n`);
    });

    itOnLinux('says of each feature that needs koffi how to get it', () => {
      for (const [feature, outcome] of Object.entries(nativeFeaturesIn(project()))) {
        expect(outcome, feature)
          .to.match(/^DtlsError transport_failed: /)
          .and.to.include(REMEDY);
      }
    });

    itOnLinux('says in one line that the mtu command needs koffi', async () => {
      const { status, stderr } = await againstListener(project(), 'mtu', '--quiet');
      expect(stderr)
        .to.match(/^rxjs-dtls: .*\n$/)
        .and.to.include(REMEDY);
      expect(status).to.equal(1);
    });
  });
}

describe('installed with the optional dependencies', () => {
  itWorks(fullProject);

  itOnLinux('finds koffi', () => {
    expect(nativeFeaturesIn(fullProject())).to.include({ unfragmented: 'works', batch: 'works' });
  });
});

describe('installed, on Node 26', () => {
  before(function () {
    if (!existsSync(NODE26) && !process.env.CI) this.skip();
  });

  itLoads(fullProject, NODE26);
});
