import {
  DeleteObjectCommand,
  GetObjectCommand,
  type GetObjectCommandOutput,
  PutObjectCommand,
  paginateListObjectsV2,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { Load } from '../batch/load-description.ts';
import type { Preview } from '../pull/pull-files.ts';
import { type ChangePage, firstReport, type Report, type Rollback, withWriteCounts } from '../report.ts';
import type { CompactReject, RejectPage } from '../rows/reject.ts';
import { BrokenBodyError, readBody, statusOf } from './clients.ts';
import { WORK_PREFIXES } from './contract.ts';
import type { PulledDelivery, PullState } from './puller/pull-state.ts';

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
  /** What an upload's delivery still lacks. */
  waiting?: string;
  /** Of a pull: what it uploaded or would, and why it went no further. */
  handedOver?: Handover[] | undefined;
  wouldPull?: Preview['files'];
  warnings?: string[];
  failure?: string;
  /** The names of files that were pulled before, and are still held. */
  held?: string[];
}

/** An object that was given to the pipeline, and the request by which its load is followed. */
export interface Handover {
  object: string;
  request: string;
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
  /** By feed, from the splitter: an upload whose delivery is not complete. The watchdog removes it once that is. */
  strays: { key: string };
  /** By feed and delivery, from the splitter: the one event that reads it. */
  claims: { trigger: string };
  /** By feed and marker or file, from the splitter: the delivery that it stands for. */
  seals: { identity: string };
  /** By feed, from the puller. */
  pulls: PullState;
  /** By the id in a pulled object's key, from the puller. */
  pulled: PulledDelivery;
}

type Kind = keyof Documents;

const DOCUMENT_VERSION = 1;
/** S3's answers to a conditional write whose object has gone, is being written, or has changed. */
const LOST_RACE = [404, 409, 412];

export class WorkBucket {
  constructor(
    private readonly s3: S3Client,
    private readonly name: string,
    private readonly timeScale = 1,
  ) {}

  async put<K extends Kind>(kind: K, id: string, document: Documents[K]): Promise<void> {
    await this.putBytes(keyOf(kind, id), textOf(document));
  }

  /** Writes only over the document with this ETag, or with none, only a new one. Returns the new ETag if it did. */
  async putIf<K extends Kind>(kind: K, id: string, document: Documents[K], etag?: string): Promise<string | undefined> {
    const object = { Bucket: this.name, Key: keyOf(kind, id), Body: textOf(document) };
    try {
      return (
        await this.s3.send(new PutObjectCommand({ ...object, ...(etag ? { IfMatch: etag } : { IfNoneMatch: '*' }) }))
      ).ETag;
    } catch (error) {
      if (LOST_RACE.includes(statusOf(error) ?? 0)) return undefined;
      throw error;
    }
  }

  /** Returns the document of whoever was first. */
  async putOnce<K extends Kind>(kind: K, id: string, document: Documents[K]): Promise<Documents[K]> {
    const first = (await this.putIf(kind, id, document)) ? document : await this.get(kind, id);
    if (!first) throw new Error(`Another function is writing ${keyOf(kind, id)}.`);
    return first;
  }

  async get<K extends Kind>(kind: K, id: string): Promise<Documents[K] | undefined> {
    return (await this.getTagged(kind, id))?.document;
  }

  async getTagged<K extends Kind>(kind: K, id: string): Promise<{ document: Documents[K]; etag: string } | undefined> {
    try {
      const { bytes, etag } = await this.read(keyOf(kind, id));
      return { document: JSON.parse(bytes.toString()), etag };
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
    return (await this.read(key)).bytes;
  }

  private async read(key: string): Promise<{ bytes: Buffer; etag: string }> {
    let etag = '';
    const get = async (): Promise<GetObjectCommandOutput> => {
      const answer = await this.s3.send(new GetObjectCommand({ Bucket: this.name, Key: key }));
      etag = answer.ETag ?? '';
      return answer;
    };
    const bytes = await readBody(get, (error) => error instanceof BrokenBodyError, this.timeScale);
    return { bytes, etag };
  }
}

function textOf(document: object): string {
  return JSON.stringify({ version: DOCUMENT_VERSION, ...document });
}

function keyOf(kind: Kind, id: string): string {
  return `${WORK_PREFIXES[kind]}${id}.json`;
}
