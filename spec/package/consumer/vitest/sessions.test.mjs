import { beforeEach, expect, test, vi } from 'vitest';
import { defineTests } from '../tests.cjs';

beforeEach(() => void vi.useFakeTimers());

defineTests({ test, expect, timers: vi }, (specifier) => import(specifier));
