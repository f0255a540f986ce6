import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

const SOURCE = [
  'index.ts',
  'post-quantum.ts',
  'lib/**/*.ts',
  'clock/**/*.ts',
  'operators/**/*.ts',
  'transports/**/*.ts',
  'stores/**/*.ts',
  'adapters/**/*.ts',
  'cli/**/*.ts',
];

const forbid = (...patterns) => ({ '@typescript-eslint/no-restricted-imports': ['error', { patterns }] });
const noRxjs = { regex: '^rxjs', message: 'lib/ is plain functions and state machines.' };
const noNode = { regex: '^node:', message: 'This code also runs in browsers.' };
const noLayerAbove = {
  regex: '/(clock|operators|transports|stores|cli)/',
  message: 'lib/ is the lowest layer.',
};
const storeImports = [
  { regex: '/(operators|transports|cli)/', message: 'Stores keep bytes and know no protocol.' },
  {
    regex: '/lib/(?!(base/(errors|check)|origin-bound/(origin|store-rules))\\.js$)',
    allowTypeImports: true,
    message: 'Stores take only types, errors, option checks, origins and their list from lib/.',
  },
];

const noAmbientTime = {
  'no-restricted-globals': ['error', 'setTimeout', 'setInterval', 'setImmediate', 'performance'],
  'no-restricted-properties': [
    'error',
    { object: 'Date', property: 'now', message: 'Time comes from the scheduler.' },
    { object: 'Math', property: 'random', message: 'Randomness comes from the crypto provider.' },
  ],
};

export default defineConfig(
  { ignores: ['dist/', 'fuzz/work/'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { curly: ['error', 'multi-line'] } },
  {
    files: SOURCE,
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      '@typescript-eslint/unified-signatures': ['error', { ignoreOverloadsWithDifferentJSDoc: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  { files: ['lib/**'], rules: { ...forbid(noRxjs, noNode, noLayerAbove), ...noAmbientTime } },
  {
    files: ['lib/foreign/**', 'lib/crypto/@(native|evp)/**', 'lib/x509/node/**', 'lib/platform/node.ts'],
    rules: forbid(noRxjs, noLayerAbove, { regex: '^node:(?!crypto$|module$)', message: 'lib/ does no I/O.' }),
  },
  {
    files: ['operators/**'],
    rules: {
      ...forbid(
        noNode,
        {
          regex: '/(transports/(?!common/link\\.js$)|stores/(?!memory\\.js$)|cli/)',
          message: 'Operators know only the Link type and the default store.',
        },
        { regex: '/transports/common/link\\.js$', allowTypeImports: true },
      ),
      ...noAmbientTime,
    },
  },
  {
    files: ['transports/**'],
    rules: forbid({
      regex: '/(operators/|cli/|lib/(?!foreign/|base/(errors|address|sctp|check)\\.js$))',
      message: 'Transports move bytes and know no keys.',
    }),
  },
  { files: ['stores/**'], rules: { ...forbid(noNode, ...storeImports), ...noAmbientTime } },
  {
    files: ['stores/file.ts', 'stores/file/**'],
    // The age of a lock is a matter between processes, which share no scheduler.
    rules: { ...forbid(...storeImports), 'no-restricted-properties': 'off' },
  },
  {
    files: ['stores/file/psk-file.ts', 'stores/file/psk/**'],
    rules: forbid(storeImports[0], {
      regex: '/lib/(?!(base/(errors|check)|identity/psk-list|options/server-psk)\\.js$)',
      allowTypeImports: true,
      message: 'A key file takes only types, errors, option checks and the readers of PSK lists from lib/.',
    }),
  },
  {
    files: ['adapters/**'],
    rules: forbid(
      { regex: '/(lib|operators|transports|stores|cli)/', message: 'Adapters use the public API alone.' },
      { regex: '^coap(/|$)', message: 'The user brings coap, so that the package does not depend on it.' },
    ),
  },
  {
    files: ['cli/**'],
    rules: forbid({
      regex: '/(lib|operators|transports|stores)/',
      message: 'The command uses the public API alone.',
    }),
  },
  {
    files: ['spec/**'],
    languageOptions: { globals: globals.mocha },
    // Chai's property assertions are bare expressions.
    rules: { '@typescript-eslint/no-unused-expressions': 'off' },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
