import {
  DeleteObjectCommand,
  GetObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { Load } from '../batch/load-description.ts';
import { type ChangePage, firstReport, type Report, type Rollback, withWriteCounts } from '../report.ts';
import type { CompactReject, RejectPage } from '../rows/reject.ts';
import { BrokenBodyError, readBody, statusOf } from './clients.ts';
import { WORK_PREFIXES } from './contract.ts';

/** What the splitter knew as it began a load. */
export interface LoadStart {
  load: Load;
  etag: string;
  startedAt: string;
  /** When the retry was asked for, if it is one. */
  retriedAt?: string | undefined;
}

export interface Answer {
  load?: string;
  rollback?: Rollback;
  /** The pages are answers too, numbered from 0 after the prefix, and each has `changes`. */
  changePages?: { prefix: string; pages: number; notes: string[] };
  changes?: ChangePage;
  error?: string;
}

/** The JSON documents under each prefix. One stage writes each kind, so none can overwrite another's. */
interface Documents {
  /** By load id, from the splitter. */
  loads: LoadStart;
  /** By load id, from the splitter. The watchdog notes when it asks for the load to end, and removes it once it has. */
  pending: { abandonedAt?: string };
  /** By load id, from the publisher. */
  reports: Report;
  /** By load id and page, from the publisher. */
  rejects: Omit<RejectPage, 'rejects'> & { rejects: CompactReject[] };
  /** By request id, for a command that waits. */
  answers: Answer;
}

type Kind = keyof Documents;

const DOCUMENT_VERSION = 1;

export class WorkBucket {
  constructor(
    private readonly s3: S3Client,
    private readonly name: string,
    private readonly timeScale = 1,
  ) {}

  async put<K extends Kind>(kind: K, id: string, document: Documents[K]): Promise<void> {
    await this.putBytes(keyOf(kind, id), JSON.stringify({ version: DOCUMENT_VERSION, ...document }));
  }

  async get<K extends Kind>(kind: K, id: string): Promise<Documents[K] | undefined> {
    try {
      return JSON.parse((await this.getBytes(keyOf(kind, id))).toString());
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw error;
    }
  }

  async delete(kind: Kind, id: string): Promise<void> {
    await this.s3.send(new DeleteObjectCommand({ Bucket: this.name, Key: keyOf(kind, id) }));
  }

  async deleteUnder(prefix: string): Promise<void> {
    for await (const page of paginateListObjectsV2({ client: this.s3 }, { Bucket: this.name, Prefix: prefix })) {
      for (const { Key } of page.Contents ?? [])
        await this.s3.send(new DeleteObjectCommand({ Bucket: this.name, Key }));
    }
  }

  /** The ids that start with `prefix`, in their own order. */
  async list(kind: Kind, prefix = ''): Promise<{ id: string; written: number }[]> {
    const found: { id: string; written: number }[] = [];
    for await (const page of paginateListObjectsV2(
      { client: this.s3 },
      { Bucket: this.name, Prefix: WORK_PREFIXES[kind] + prefix },
    )) {
      for (const { Key = '', LastModified } of page.Contents ?? []) {
        found.push({
          id: Key.slice(WORK_PREFIXES[kind].length, -'.json'.length),
          written: LastModified?.getTime() ?? 0,
        });
      }
    }
    return found;
  }

  /** The publisher's report, or until there is one, what the splitter knew. */
  async reportOf(id: string): Promise<Report | undefined> {
    const report = await this.get('reports', id);
    const loadStart = report ? undefined : await this.get('loads', id);
    return loadStart ? firstReport(loadStart.load, new Date(loadStart.startedAt)) : report && withWriteCounts(report);
  }

  async putBytes(key: string, body: Buffer | string): Promise<void> {
    await this.s3.send(new PutObjectCommand({ Bucket: this.name, Key: key, Body: body }));
  }

  async getBytes(key: string): Promise<Buffer> {
    return readBody(
      () => this.s3.send(new GetObjectCommand({ Bucket: this.name, Key: key })),
      (error) => error instanceof BrokenBodyError,
      this.timeScale,
    );
  }
}

function keyOf(kind: Kind, id: string): string {
  return `${WORK_PREFIXES[kind]}${id}.json`;
}
