// The syntax of a feed file. `npm run schema` turns it into feeds/feed.schema.json.

import { z } from 'zod';
import { SIZE_PATTERN } from '../size.ts';
import { SCALAR_TYPES, SIZED_NUMERIC } from '../values/types.ts';
import { REPAIRS } from '../xml/rewrite.ts';
import { MODES } from './modes.ts';

const PERCENT = /^(?:100|\d\d?(?:\.\d+)?) ?%$/;
const TYPES = [...SCALAR_TYPES, ...SCALAR_TYPES.map((type) => `${type}[]`)];

const text = z.string().min(1, 'must not be empty');
const names = z.array(text).min(1, 'must name at least one column');
const scalar = z.union([z.string(), z.number(), z.boolean()]);
const mode = z.enum(MODES);
const share = z.string('must be a share such as "20%"').regex(PERCENT, 'must be a share such as "20%"');
const COUNT_OR_SHARE = 'must be a count, or a share such as "0.1%"';
const countOrShare = z.union([z.int().min(0), z.string().regex(PERCENT, COUNT_OR_SHARE)], COUNT_OR_SHARE);
const bound = z
  .union([z.int().min(0), z.string().regex(/^\d+(?:\.\d+)? ?%$/, COUNT_OR_SHARE)], COUNT_OR_SHARE)
  .optional();
const size = z.union(
  [z.int().positive(), z.string().regex(SIZE_PATTERN, 'must be a size such as 64MB')],
  'must be a size such as 64MB',
);

export const columnSchema = z.strictObject({
  path: text.optional().describe("Where the value is, from the row's element."),
  xquery: text
    .optional()
    .describe(
      "In place of `path`: an expression in a subset of XQuery 3.1, from the row's element. It sees only the record.",
    ),
  type: z
    .union([z.enum(TYPES), z.string().regex(SIZED_NUMERIC, { abort: true })])
    .optional()
    .describe('The PostgreSQL type, such as date, text[] or numeric(12,2). Default: text.'),
  required: z.boolean().optional().describe('Reject a record that gives NULL.'),
  default: z
    .union([scalar, z.null(), z.array(scalar)])
    .optional()
    .describe('The value when the path matches nothing.'),
  trim: z.boolean().optional().describe('Remove white space around text.'),
  markup: z.enum(['drop', 'keep']).optional().describe('Whether text keeps the tags inside it. Default: drop.'),
  nullIf: z.array(scalar).optional().describe('Spellings of no value, such as N/A.'),
  format: z
    .union([text, z.array(text).min(1, 'must name at least one format')], 'must be a format, or a list of them')
    .optional()
    .describe('How a date or time is written: a pattern such as dd.MM.yyyy, or iso8601, rfc822, unix or unixMillis.'),
  fraction: z.enum(['reject', 'truncate']).optional().describe('What to do with digits finer than a microsecond.'),
  pivot: z.int().min(0).max(9900).optional().describe('The first year that yy can mean. Default: 2000.'),
  timezone: text.optional().describe('The zone of timestamps that give none, such as Europe/London.'),
  decimal: z.enum(['.', ',']).optional().describe('The decimal mark.'),
  thousands: text.optional().describe('The characters that group digits. A space also means the no-break ones.'),
  leadingZeros: z
    .enum(['allow', 'reject'])
    .optional()
    .describe('Whether 007 may be read as the number 7. Default: allow.'),
  binary: z.enum(['base64', 'hex']).optional().describe('How bytea is written. Default: base64.'),
  collate: text.optional().describe('The collation of a text column, such as C.'),
  convert: text.optional().describe('A function, exported by `module`, that turns the text into the value.'),
});

export const expectSchema = z.strictObject({
  minRows: z.int().min(0).optional(),
  maxRows: z.int().min(0).optional(),
  maxRemoved: bound.describe('A count, or a share of the live rows.'),
  maxChanged: bound.describe('A count, or a share of the live rows.'),
  maxAdded: bound.describe('A count, or a share of the live rows.'),
  filled: z.record(text, share).optional().describe('For some columns, the share of rows that must have a value.'),
});

export const tableSchema = z.strictObject({
  rows: text.optional().describe('The elements that become rows. Default: the record itself.'),
  outer: z.boolean().optional().describe('`rows` selects elements around the records, not within them.'),
  columns: z.record(text, z.union([text, columnSchema], 'must be a path, or a map with `path`')),
  key: names.optional().describe('The primary key.'),
  onDuplicate: z
    .enum(['first', 'last'])
    .optional()
    .describe("Which of a file's rows with one key stays. Default: the load fails."),
  history: z
    .union(
      [
        z.boolean(),
        z.strictObject({ ignore: z.array(text).optional().describe('The columns whose changes make no version.') }),
      ],
      'must be true, or a map with `ignore`',
    )
    .optional()
    .describe('Keep every version of each row, in TABLE_history.'),
  indexes: z.array(names).optional().describe('B-tree indexes, each a list of columns.'),
  expect: expectSchema.optional().describe('What the table must be like after a load, or the load is held.'),
  mergeKey: names.optional().describe('The columns that hold `merge.key`, if their names differ in this table.'),
  existing: z
    .boolean()
    .optional()
    .describe('Load into a table that you made. Its columns and indexes are never changed.'),
});

export const deleteSchema = z.strictObject({ path: text, equals: scalar.optional() });

export const mergeSchema = z.strictObject({
  key: z.record(text, text).describe("The record's key: column names, and their paths from the record."),
  delete: deleteSchema.optional().describe('Marks a delete: the path matches, and has the value `equals` if given.'),
  order: z
    .enum(['deletesFirst', 'file'])
    .optional()
    .describe("With file, a key's last record in the file counts, even if it is a delete. Default: deletesFirst."),
  scope: z
    .enum(['feed', 'table'])
    .optional()
    .describe('With table, a record touches only the tables whose `rows` select it or something in it. Default: feed.'),
});

export const limitsSchema = z.strictObject({
  recordSize: size.optional().describe('The largest record. Default: 64MB.'),
  recordRows: size.optional().describe('The rows of one record, in all tables. Default: 256MB.'),
  depth: z.int().positive().max(2000).optional().describe('The deepest nesting of elements. Default: 256.'),
  entityExpansion: size.optional().describe('What entities may add to one record. Default: 1MB.'),
  headerSize: size.optional().describe('The DOCTYPE, and the header elements that columns read. Default: 4MB.'),
  inflatedSize: size.optional().describe('All the XML of one file. Default: 500GB.'),
});

export const sourceSchema = z.strictObject({
  url: text.describe('An http, https, sftp, ftp, ftps or s3 address. It may hold {date:yyyyMMdd}.'),
  find: text.optional().describe('A glob for the names of the files. With it, `url` is a listing.'),
  headers: z.record(text, text).optional().describe("HTTP headers, which go only to the url's own origin."),
  user: text.optional().describe('For HTTP basic authentication, SFTP and FTP. For S3, an access key id.'),
  password: text.optional().describe("The user's password. For S3, the secret access key."),
  privateKey: text.optional().describe("For SFTP: the variable that holds the key's text."),
  passphrase: text.optional().describe('What unlocks `privateKey`.'),
  hostKey: z
    .union([text, z.array(text).min(1, 'must name at least one key')], 'must be a fingerprint, or a list of them')
    .optional()
    .describe("For SFTP: the server's SHA256 fingerprint, or its public key."),
  checksum: text.optional().describe("Where a file's checksum is, relative to the file, such as {name}.sha256."),
  timeout: z.int().positive().max(3600).optional().describe('How many seconds the server may be silent. Default: 30.'),
  schedule: text.optional().describe('When a stack pulls: five cron fields in UTC, or an interval such as 6h.'),
});

export const feedSchema = z.strictObject({
  name: z
    .string()
    .regex(/^[A-Za-z_][\w.-]{0,62}$/, 'must be up to 63 letters, digits and _ . -, starting with a letter'),
  files: z
    .union([text, z.array(text)], 'must be a glob, or a list of them')
    .optional()
    .describe('Which files it takes, in any letter case.'),
  source: sourceSchema.optional().describe('Where `pull` gets the files.'),
  parts: z
    .union([z.int().positive(), text], 'must be a number of files, or the glob of a marker file')
    .optional()
    .describe('Makes one load of the files with one serial: their number, or the glob of a marker file.'),
  records: text.describe('The elements that are loaded or rejected whole.'),
  tables: z.record(text, tableSchema),
  schema: text.optional().describe("The tables' schema. Default: public."),
  namespaces: z.record(text, text).optional().describe('Prefixes for paths, and their URIs.'),
  entries: text.optional().describe("A glob that picks among an archive's entries."),
  documents: z
    .enum(['one', 'many'])
    .optional()
    .describe('With many, a file may hold documents one after another, or elements with no root.'),
  repair: z
    .array(z.enum(REPAIRS))
    .optional()
    .describe('Faults to repair and count: bare ampersands, HTML entities, invalid bytes.'),
  encoding: text
    .optional()
    .describe('Overrides a wrong declaration: a name, "utf-8 or NAME", or auto to guess for each file.'),
  dtd: text.optional().describe("A local file that stands in for the document's external DTD."),
  xsd: text.optional().describe('A local XML Schema that each record must satisfy.'),
  schematron: text.optional().describe('A local Schematron schema whose assertions each record must satisfy.'),
  schematronWarnings: z
    .enum(['reject', 'keep'])
    .optional()
    .describe('What a failed assertion that is flagged as a warning does to its record. Default: reject.'),
  xslt: text.optional().describe('A local style sheet that reshapes each record before the paths read it.'),
  module: text.optional().describe('A TypeScript or JavaScript file that exports converters.'),
  transform: text
    .optional()
    .describe("A function, exported by `module`, that filters, changes or rejects a record's rows."),
  forbiddenCharacters: z
    .enum(['reject', 'strip', 'replace'])
    .optional()
    .describe('What to do with characters that XML forbids.'),
  ignore: z
    .array(text)
    .optional()
    .describe('Globs for the unread paths, and the empty tables and table.columns, that need no warning.'),
  mode: z
    .union([mode, z.record(text, mode)], 'must be replace, append or merge, or a map from globs to those')
    .optional(),
  replaceBy: z
    .enum(['sync', 'swap'])
    .optional()
    .describe('How a full file is published: by writing the rows that differ, or by swapping a partition.'),
  merge: mergeSchema.optional(),
  serial: text.optional().describe("A regular expression whose first group is the file's serial number."),
  serialGaps: z.boolean().optional().describe('Serials may skip numbers, so an update waits for no particular one.'),
  maxRejects: countOrShare.optional().describe('How many records may be rejected. Default: 0.'),
  maxShrink: share.optional().describe('How many fewer rows a replace may have.'),
  recordCount: text
    .optional()
    .describe("The path of the file's own count of its records. A wrong count holds the load."),
  checks: z
    .record(text, text)
    .optional()
    .describe('Named queries on the tables as they would be. A row that one returns holds the load.'),
  afterLoad: z
    .array(text, 'must be a list of SQL statements')
    .optional()
    .describe('SQL for the transaction that publishes or rolls back.'),
  allowEmpty: z.boolean().optional().describe('Accept a file with no records.'),
  waitForOldSnapshots: z
    .boolean()
    .optional()
    .describe('Hold a replace for transactions that began during the load. Default: true.'),
  expectEvery: z
    .string('must be hours or days, such as 26h or 7d')
    .regex(/^[1-9]\d*[hd]$/, 'must be hours or days, such as 26h or 7d')
    .optional()
    .describe('Alarm when no file comes for this long.'),
  limits: limitsSchema.optional(),
});

export type FeedFile = z.infer<typeof feedSchema>;
export type WrittenTable = z.infer<typeof tableSchema>;
export type WrittenColumn = z.infer<typeof columnSchema>;

export function feedJsonSchema(): object {
  return { title: 'xmlsluice feed', ...z.toJSONSchema(feedSchema, { target: 'draft-7' }) };
}
