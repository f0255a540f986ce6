import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SCRIPT = fileURLToPath(new URL('../../scripts/import-cycles.ts', import.meta.url));

const PROJECT = {
  'tsconfig.json': JSON.stringify({ compilerOptions: { module: 'NodeNext' } }),
  'package.json': JSON.stringify({
    type: 'module',
    imports: { '#platform': { node: './node/index.ts', default: './page/index.ts' } },
  }),
};

/** Runs the check on a project of these files. */
function check(files) {
  const root = mkdtempSync(join(tmpdir(), 'import-cycles-'));
  try {
    for (const [path, text] of Object.entries({ ...PROJECT, ...files })) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), text);
    }
    return spawnSync(process.execPath, ['--import=tsx', SCRIPT, '--types', root], { encoding: 'utf8' });
  } finally {
    rmSync(root, { recursive: true });
  }
}

describe('the check for import cycles', () => {
  it('passes folders that form layers', () => {
    const { status, stdout } = check({
      'index.ts': "import './high/a.js';",
      'high/a.ts': "import './b.js'; import '../low/c.js';",
      'high/b.ts': '',
      'low/c.ts': '',
    });
    expect(stdout).to.contain('No import cycles among 4 files');
    expect(status).to.equal(0);
  });

  it('fails on files that import each other', () => {
    const { status, stderr } = check({ 'a.ts': "import './b.js';", 'b.ts': "import './a.js';" });
    expect(stderr).to.contain('These files import each other:\n  a.ts > b.ts > a.ts\n');
    expect(status).to.equal(1);
  });

  it('fails on folders that import each other through a type, a parent, or the import of one platform', () => {
    const { status, stderr } = check({
      'left/a.ts': "import '../right/b.js';",
      'left/type.ts': 'export type T = 1;',
      'right/b.ts': "import type { T } from '../left/type.js';",
      'parent/a.ts': "import './child/b.js';",
      'parent/shared.ts': '',
      'parent/child/b.ts': "import '../shared.js';",
      'core/a.ts': "import '#platform';",
      'core/b.ts': '',
      'node/index.ts': '',
      'page/index.ts': "await import('../core/b.js');",
    });
    expect(stderr).to.contain(
      'These folders import each other:\n  core > page > core\n  left > right > left\n  parent > parent/child > parent\n',
    );
    expect(stderr).not.to.contain('These files');
    expect(status).to.equal(1);
  });
});
