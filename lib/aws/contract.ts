// The names that the construct, the functions and the command line must agree on. It imports nothing.

export const METRIC_NAMESPACE = 'xmlsluice';

/** Every metric has the dimension `service`, which names the pipeline. FilesReceived also has `feed`, and OutOfTime `stage`. */
export type MetricName =
  | 'FilesReceived'
  | 'FilesUnmatched'
  | 'RowsCopied'
  | 'RowsAdded'
  | 'RowsChanged'
  | 'RowsRemoved'
  | 'RecordsRejected'
  | 'LoadsPublished'
  | 'LoadsSkipped'
  | 'LoadsFailed'
  | 'HeldLoads'
  | 'PublisherWaits'
  | 'OutOfTime'
  | 'FailingPulls'
  | 'OldestDeliverySeconds'
  | 'OldestLoadSeconds'
  | 'OldestWaitingSeconds';

export const EVENT_SOURCE = 'xmlsluice';
/** An event's `detail-type`, by the state that the load has reached. */
export const EVENT_TYPES = {
  published: 'Load Published',
  skipped: 'Load Skipped',
  failed: 'Load Failed',
  held: 'Load Held',
} as const;

/** The name of the feed, and of its schema, that every pipeline has for `doctor`. */
export const DOCTOR_FEED = 'xmlsluice_doctor';
export const DOCTOR_FILE_PREFIX = 'xmlsluice-doctor-';

export const WORK_PREFIXES = {
  batches: 'batches/',
  loads: 'loads/',
  pending: 'pending/',
  reports: 'reports/',
  rejects: 'rejects/',
  answers: 'answers/',
  strays: 'strays/',
  claims: 'claims/',
  seals: 'seals/',
  pulls: 'pulls/',
  pulled: 'pulled/',
} as const;

/** Where the puller puts its files, after the upload prefix. */
export const PULLED_FOLDER = 'xmlsluice-pulled/';
/** After a request's id: the id of the answer that says what its upload waits for. */
export const WAITING_SUFFIX = '.waiting';
export const MESSAGE_VERSION = 1;

/** The functions' environment variables. */
export type SettingName =
  | 'WORK_BUCKET'
  | 'SPLIT_QUEUE_URL'
  | 'BATCH_QUEUE_URL'
  | 'PUBLISH_QUEUE_URL'
  | 'PULL_QUEUE_URL'
  | 'UPLOAD_BUCKET'
  | 'UPLOAD_PREFIX'
  | 'SOURCE_SECRET_ARN'
  | 'BATCH_SIZE'
  | 'DB_HOST'
  | 'DB_PORT'
  | 'DB_NAME'
  // Nothing reads it. A change to it makes new versions of the functions, and so runs the deploy's checks again.
  | 'DB_SNAPSHOT'
  // One of these three is the login: IAM, a secret, or a URL for running without AWS.
  | 'DB_USER'
  | 'DB_SECRET_ARN'
  | 'DATABASE_URL'
  | 'ROLES_FUNCTION'
  | 'FEED_SCHEMAS'
  | 'TIME_SCALE'
  | 'POWERTOOLS_SERVICE_NAME';

/** The file, beside the bundled handlers, that holds the feeds. */
export const FEEDS_FILE = 'feeds.json';

/** Object metadata by which `upload` follows its file. */
export const UPLOAD_METADATA = {
  request: 'xmlsluice-request',
  force: 'xmlsluice-force',
  recreate: 'xmlsluice-recreate',
} as const;

export type QueueName = 'split' | 'batch' | 'publish';
/** Only a stack with a source has a pull queue. */
export type AnyQueue = QueueName | 'pull';

/** The longest pause that a function asks for before its failed message comes again. */
export const MAX_REDELIVERY_SECONDS = 900;

export const QUEUE_SETTINGS = {
  split: 'SPLIT_QUEUE_URL',
  batch: 'BATCH_QUEUE_URL',
  publish: 'PUBLISH_QUEUE_URL',
  pull: 'PULL_QUEUE_URL',
} as const;

/** One output of the stack is this as JSON. The command line finds it, by its first key, in the outputs file. */
export interface PipelineAddress {
  xmlsluice: 1;
  region: string;
  uploadBucket: string;
  uploadPrefix: string;
  workBucket: string;
  queues: Record<QueueName, string>;
  deadLetters: Record<QueueName, string>;
  /** The first release's stacks do not give it. */
  alarmTopic?: string;
  /** If any feed has a source: those feeds, and the puller's queues. */
  pull?: { feeds: string[]; queue: string; deadLetters: string };
}
