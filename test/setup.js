import fc from 'fast-check';

// Every property is seeded, so that a failure repeats. Set PEPSI_TEST_SEED to explore other cases.
fc.configureGlobal({ seed: Number(process.env.PEPSI_TEST_SEED ?? 2024) });
