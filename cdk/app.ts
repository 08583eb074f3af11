// The app that `cdk deploy` runs.
import { App } from 'aws-cdk-lib';
import { UsageError } from '../lib/errors.ts';
import { createStack } from './app-stack.ts';

try {
  createStack(new App());
} catch (error) {
  if (!(error instanceof UsageError)) throw error;
  console.error(error.message);
  // Exit now, or CDK would still synthesize the incomplete stack.
  process.exit(2);
}
