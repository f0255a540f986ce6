/* All that a page fetches on its first use of a certificate, as one module and so as one request. */
import { packages } from '../x509/packages.js';
import type { CertificateToolkit } from '../x509/toolkit.js';
import * as code from './public-key-code.js';

export { code };

export const createToolkit = (): CertificateToolkit => code.createToolkit(packages);
