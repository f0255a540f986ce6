const { report } = require('./report.cjs');

report(process.argv.slice(2), require, (specifier) => import(specifier));
