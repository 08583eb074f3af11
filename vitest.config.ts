import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Each file runs with the first group that it matches. */
const ORDER = [
  // These read thousands of small documents, and so collect garbage often. That is slow once the CDK is on the heap.
  /test\/(?:source|xml|path|values|batch|rows|infer|wasm)\//,
  // If one of the longest came last, the other cores would be idle.
  /test\/(?:faults|demo|cdk)\//,
  /./,
];

class InOrder extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rankOf = ({ moduleId }: TestSpecification): number => ORDER.findIndex((group) => group.test(moduleId));
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    // More than two cores' worth, since many tests wait for a lock, a queue or a retry.
    maxWorkers: 4,
    // To import the source again for each file would take a minute. So a test must undo what it does to its process.
    isolate: false,
    sequence: { sequencer: InOrder },
    testTimeout: 120_000,
    hookTimeout: 180_000,
    env: {
      AWS_ACCESS_KEY_ID: 'dummy',
      AWS_SECRET_ACCESS_KEY: 'dummy',
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
      CDK_DISABLE_CLI_TELEMETRY: 'true',
      // No test may reach the developer's own database or stack.
      DATABASE_URL: '',
      XMLSLUICE_STACK: '',
      XMLSLUICE_CONFIG: '',
      // Node 20 reads these at each start, which can take longer than a small load.
      NODE_EXTRA_CA_CERTS: '',
      NPM_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS ?? '',
      // Far from UTC, and with summer time, so that a result which depends on the zone shows.
      TZ: 'Pacific/Chatham',
    },
  },
});
