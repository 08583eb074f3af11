import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    maxWorkers: 2,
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
