// Streams a download into the upload bucket. Nothing is visible there until the upload is completed.
import { createHash, randomUUID } from 'node:crypto';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  type S3Client,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { LoadError } from '../../errors.ts';
import type { Download } from '../../pull/download.ts';
import { MB } from '../../size.ts';
import { statusOf } from '../clients.ts';
import { PULLED_FOLDER } from '../contract.ts';
import { describeObject } from '../s3-source.ts';
import type { OpenUpload } from './pull-state.ts';

const PART_BYTES = 8 * MB;
/** The size of a file may be unknown, so parts grow. S3's 10,000 then hold 800 GB. */
const PARTS_OF_EACH_SIZE = 500;

export async function beginUpload(
  s3: S3Client,
  bucket: string,
  prefix: string,
  feed: string,
  { address, name }: Download,
): Promise<OpenUpload> {
  const id = `${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}-${randomUUID().slice(0, 8)}`;
  const key = `${prefix}${PULLED_FOLDER}${feed}/${id}/${name}`;
  const { UploadId: uploadId = '' } = await s3.send(new CreateMultipartUploadCommand({ Bucket: bucket, Key: key }));
  return { id, address, bucket, key, uploadId, etags: [] };
}

/** However it ends, `upload` describes the parts that S3 has, and where the download could go on after them. */
export async function appendDownload(
  s3: S3Client,
  upload: OpenUpload,
  download: Download,
  signal: AbortSignal,
): Promise<void> {
  let chunks: Buffer[] = [];
  let length = 0;
  async function sendPart(): Promise<void> {
    const [Body, checkpoint] = [Buffer.concat(chunks), download.checkpoint()];
    [chunks, length] = [[], 0];
    const ContentMD5 = createHash('md5').update(Body).digest('base64');
    const part = new UploadPartCommand({ ...placeOf(upload), PartNumber: upload.etags.length + 1, Body, ContentMD5 });
    const { ETag = '' } = await s3.send(part, { abortSignal: signal });
    upload.etags.push(ETag);
    upload.checkpoint = checkpoint;
  }
  for await (const chunk of download.chunks) {
    chunks.push(chunk);
    length += chunk.length;
    if (length < PART_BYTES * Math.ceil((upload.etags.length + 1) / PARTS_OF_EACH_SIZE)) continue;
    // No server would resume at a file's very end.
    if (download.size === undefined || download.checkpoint()?.offset !== download.size) await sendPart();
  }
  if (length > 0 || upload.etags.length === 0) await sendPart();
  upload.checkpoint = download.checkpoint();
}

/** It can be repeated. Returns false if S3 has dropped the upload. */
export async function completeUpload(s3: S3Client, upload: OpenUpload): Promise<boolean> {
  const Parts = upload.etags.map((ETag, at) => ({ PartNumber: at + 1, ETag }));
  try {
    await s3.send(new CompleteMultipartUploadCommand({ ...placeOf(upload), MultipartUpload: { Parts } }));
    return true;
  } catch (error) {
    if (statusOf(error) !== 404 && (error as Error).name !== 'InvalidPart') throw error;
  }
  return describeObject(s3, { bucket: upload.bucket, key: upload.key }).then(
    () => true,
    (error: unknown) => (error instanceof LoadError ? false : Promise.reject(error)),
  );
}

/** If this fails, the bucket's lifecycle rule removes the parts. */
export async function abortUpload(s3: S3Client, upload: OpenUpload): Promise<void> {
  await s3.send(new AbortMultipartUploadCommand(placeOf(upload))).catch(() => {});
}

function placeOf({ bucket, key, uploadId }: OpenUpload): { Bucket: string; Key: string; UploadId: string } {
  return { Bucket: bucket, Key: key, UploadId: uploadId };
}
