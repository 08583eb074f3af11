import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { AssetHashType, DockerImage } from 'aws-cdk-lib';
import { Code } from 'aws-cdk-lib/aws-lambda';
import type { Feed } from '../lib/feed/feed.ts';
import { packageRoot } from '../lib/feed/feed-files.ts';
import { bundleFunctions } from './bundle.ts';
import { doctorFeed } from './feeds.ts';
import { SIZING } from './sizing.ts';

/** One asset holds every handler and the feeds. Each function loads only its own part of it. */
export function functionCode(feeds: Feed[]): Code {
  return Code.fromAsset(join(packageRoot(), 'dist/functions'), {
    assetHashType: AssetHashType.OUTPUT,
    bundling: {
      local: {
        tryBundle(folder: string): boolean {
          const names = Object.keys(SIZING).filter((name) => name !== 'puller' || feeds.some(({ source }) => source));
          bundleFunctions(names, [...feeds, doctorFeed()], folder);
          return true;
        },
      },
      // CDK asks for an image, which local bundling never uses.
      image: DockerImage.fromRegistry('scratch'),
      // CDK caches bundles by their options. Without this, two pipelines in one app would get the same feeds.
      environment: { FEEDS: createHash('sha256').update(JSON.stringify(feeds)).digest('hex') },
    },
  });
}
