const { expect, jest: timers, test } = require('@jest/globals');
const { defineTests } = require('../tests.cjs');

defineTests({ test, expect, timers }, require);

test.each(Object.entries(require('./names.json')))('has all the exports of %s', (specifier, names) => {
  expect(Object.keys(require(specifier)).sort()).toEqual(names.sort());
});
