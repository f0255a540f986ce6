/** What an operator, such as `dtlsServer`, tells its `diagnostics` when it is made with these options. */
export function warningsOf(make, options) {
  const warnings = [];
  make({ ...options, diagnostics: (diagnostic) => warnings.push(diagnostic) });
  return warnings;
}
