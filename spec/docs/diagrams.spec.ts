import { AssertionError, expect } from 'chai';
import { OPERATOR_SCENES } from './diagrams/operator-scenes.js';
import { play } from './diagrams/play.js';
import { diagramsOf } from './diagrams/read.js';
import { SESSION_SCENES } from './diagrams/session-scenes.js';
import { read } from './pages.js';

const PAGE = 'docs/reference/operators.md';
const SCENES = { ...SESSION_SCENES, ...OPERATOR_SCENES };

function run(diagram) {
  const scene = SCENES[diagram.heading]?.[diagram.index];
  if (!scene) throw new Error(`No scene plays diagram ${diagram.index + 1} of "${diagram.heading}".`);
  return play(diagram, scene);
}

describe(`the marble diagrams of ${PAGE}`, () => {
  const diagrams = diagramsOf(read(PAGE));

  for (const diagram of diagrams) {
    it(`${diagram.heading}, ${diagram.index + 1}: is true, and would fail with any output a frame late`, () => {
      const outputs = run(diagram);
      expect(outputs).not.to.be.empty;
      for (const name of outputs) {
        const lines = { ...diagram.lines, [name]: `-${diagram.lines[name]}` };
        expect(() => run({ ...diagram, lines }), name).to.throw(AssertionError);
      }
    });
  }

  it('are as many as the scenes', () => {
    expect(diagrams).to.have.length(Object.values(SCENES).flat().length);
  });

  it('would fail for a diagram or a line that nothing plays, and for lines that do not line up', () => {
    const page = (heading, lines) =>
      `### ${heading}\n\nWith \`{ timeout: 5000 }\`:\n\n\`\`\`text\n${lines}\n\`\`\`\n`;
    const check = (heading, lines) => () => diagramsOf(page(heading, lines)).forEach(run);
    const lines = 'source       a|\ninactivity   -|';
    expect(check('inactivity', lines)).not.to.throw();
    expect(check('delay', lines)).to.throw('No scene');
    expect(check('inactivity', `${lines}\nother        -a`)).to.throw('the lines in use');
    expect(check('inactivity', lines.replace(' a', 'a'))).to.throw('do not line up');
  });
});
