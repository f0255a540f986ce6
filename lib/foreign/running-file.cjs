/**
 * The path of this file, or of the bundle that holds it. `import.meta.url` will not do in its place: it is missing
 * in a CommonJS bundle, and webpack replaces it with a path of the machine that built the bundle. Only a bundle
 * that is an ES module has no such path.
 */
exports.runningFile = typeof __filename === 'string' ? __filename : undefined;
