/**
 * Loads the X.509 packages at once. This file is CommonJS because a plain `require` is the only way to load
 * on first use that is synchronous, and that a bundler follows.
 *
 * @returns {typeof import('../packages.js').packages}
 */
exports.requirePackages = () => require('#require/lib/x509/packages').packages;
