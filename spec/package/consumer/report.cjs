const { echo } = require('./echo.cjs');

/** The cache lacks what an ES module imports, unless that is CommonJS, as reflect-metadata is. */
const CERTIFICATE_CODE = /@peculiar|reflect-metadata|x509.packages/;

const hasCertificateCode = () => Object.keys(require.cache).some((path) => CERTIFICATE_CODE.test(path));

/** Uses the package through `load`, then compares with `loadOtherwise`, and prints what it saw. */
exports.report = async function report(specifiers, load, loadOtherwise) {
  const names = {};
  for (const specifier of specifiers) names[specifier] = Object.keys(await load(specifier));
  const psk = { ...(await echo(load, 'psk')), hasCertificateCode: hasCertificateCode() };
  const certificate = { ...(await echo(load, 'certificate')), hasCertificateCode: hasCertificateCode() };
  const error = await echo(load, 'wrongKey').catch((thrown) => thrown);

  const differing = [];
  for (const specifier of specifiers) {
    const [one, other] = [await load(specifier), await loadOtherwise(specifier)];
    const all = Object.keys({ ...one, ...other });
    differing.push(...all.filter((name) => one[name] !== other[name]).map((name) => `${specifier} ${name}`));
  }
  const isDtlsError = error instanceof (await loadOtherwise('rxjs-dtls')).DtlsError;
  console.log(JSON.stringify({ names, psk, certificate, isDtlsError, differing }));
};
