import { expect, jest, test } from '@jest/globals';
import { defineTests } from '../tests.cjs';

defineTests({ test, expect, timers: jest }, (specifier) => import(specifier));
