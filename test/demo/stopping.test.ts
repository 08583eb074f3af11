// Ctrl-C can come between the end of an upload and its event. An unhandled rejection would then turn exit code 130 into 1.
import { PutObjectCommand } from '@aws-sdk/client-s3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startPipeline } from '../../demo/local-pipeline.ts';

/** A spy would not do, since it handles the rejection of each call that it sees. */
function after(client, command, step) {
  client.middlewareStack.add(
    (next, { commandName }) =>
      (request) =>
        commandName === command ? next(request).finally(step) : next(request),
  );
}

test("an upload's event that comes after the pipeline has stopped is dropped", async () => {
  const onFailure = vi.fn();
  process.on('unhandledRejection', onFailure);
  onTestFinished(() => void process.off('unhandledRejection', onFailure));
  const { emulator, address, stop } = await startPipeline({ feeds: [], databaseUrl: 'unused', onFailure });

  // The emulator looks the object up to make its event, and gets the answer only once all has stopped.
  after(emulator.s3, 'HeadObjectCommand', stop);
  const sent = new Promise((resolve) => after(emulator.sqs, 'SendMessageCommand', resolve));
  await emulator.s3.send(new PutObjectCommand({ Bucket: address.uploadBucket, Key: 'a.xml', Body: '<a/>' }));
  await sent;
  await new Promise(setImmediate);
  expect(onFailure).not.toHaveBeenCalled();
});
