// Generates synthetic RCS files. The checksum of their rows is computed here, independently of the code under test.
import { createWriteStream } from 'node:fs';
import { basename } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { ZipWriter } from '@zip.js/zip.js';
import { Random } from './random.ts';

export interface Expected {
  rows: number;
  checksum: bigint;
}

export interface Generated extends Expected {
  flows: number;
  bytes: number;
}

/** The tickets of a flow. Real flows share a few lists of tickets, which is why the file compresses so well. */
interface Tickets {
  xml: string;
  rows: number;
  sum: number;
}

interface Flow {
  key: string;
  weight: number;
  tickets: Tickets;
}

const SEASONS: [flags: string, periods: string][] = [
  ['100000', 'week,month,3-months,6-months,year'],
  ['011000', 'week,month'],
  ['000111', '3-months,6-months,year'],
  ['010001', 'week,year'],
  ['000000', ''],
];
const LETTERS = [...'ABCDEFGHKLMNPRSTW0127'];
const DAY_MS = 86_400_000;
const FLOWS_PER_CHUNK = 500;

/** A query that computes `Expected` from a loaded table. The checksum covers every column, and each row's flow. */
export function checksumQuery(table: string): string {
  return `
    select count(*)::float8 as rows, coalesce(sum(
      (origin_nlc::bigint * 7 + destination_nlc::int * 3 + route_code::int + 1) * (
        ascii(ticket_code) + 2 * ascii(substr(ticket_code, 2)) + 3 * ascii(substr(ticket_code, 3)) + 5 * fulfilment_method
        + 7 * (start_date - date '2000-01-01') + (end_date - date '2000-01-01') + 3 * coalesce(availability_date - date '2000-01-01', -1)
        + 11 * coalesce(product_reference::int + length(product_reference), -1)
        + 13 * coalesce(length(array_to_string(season_details, ',')), -1))), 0)::text as checksum
    from ${table}`;
}

const padded = (value: number, digits: number): string => String(value).padStart(digits, '0');
const yymmdd = (day: number): string =>
  new Date(Date.UTC(2000, 0, 1) + day * DAY_MS).toISOString().slice(2, 10).replaceAll('-', '');

function makeTickets(random: Random): Tickets {
  const tickets: Tickets = { xml: '', rows: 0, sum: 0 };
  for (let count = 3 + random.below(18); count > 0; count--) {
    const code = [random.pick(LETTERS), random.pick(LETTERS), random.pick(LETTERS)];
    tickets.xml += `    <T t="${code.join('')}">\r\n`;
    for (let ways = random.chance(5) ? 2 : 1; ways > 0; ways--) {
      const [method, start, end] = [1 + random.below(8), 5100 + random.below(1400), random.chance(80) ? 36_524 : 6714];
      const season = random.chance(70) ? random.pick(SEASONS) : undefined;
      const offered = random.chance(60) ? 6210 + 30 * random.below(12) : -1;
      const product = random.chance(50) ? 1 + random.below(999) : -1;
      const optional =
        (season ? ` s="${season[0]}"` : '') +
        (offered < 0 ? '' : ` p="${yymmdd(offered)}"`) +
        (product < 0 ? '' : ` k="${padded(product, 4)}"`);
      tickets.xml += `        <FF u="${yymmdd(end)}" f="${yymmdd(start)}"${optional} fm="${padded(method, 5)}"/>\r\n`;
      tickets.rows++;
      tickets.sum +=
        code.reduce((sum, letter, index) => sum + (index + 1) * letter.charCodeAt(0), 0) + 5 * method + 7 * start + end;
      tickets.sum += 3 * offered + 11 * (product < 0 ? -1 : product + 4) + 13 * (season?.[1].length ?? -1);
    }
    tickets.xml += '    </T>\r\n';
  }
  return tickets;
}

/** The flows of a refresh (a full file), in key order. */
function* flowsOf(rows: number, seed: number): Generator<Flow> {
  const random = new Random(seed);
  const lists = Array.from({ length: 2000 }, () => makeTickets(random));
  for (let origin = 1, made = 0; made < rows; origin++) {
    const usual = Array.from({ length: 4 }, () => random.pick(lists));
    for (let destination = 1; destination < 10_000 && made < rows; destination += 1 + random.below(9)) {
      const route = random.pick([0, 0, 700, 1000]);
      const tickets = random.pick(usual);
      made += tickets.rows;
      const key = `r="${padded(route, 5)}" o="${padded(origin, 4)}" d="${padded(destination, 4)}"`;
      yield { key, weight: origin * 7 + destination * 3 + route + 1, tickets };
    }
  }
}

/** A refresh of at least `rows` rows, as chunks of XML. `tally` is complete once all chunks have been read. */
export function refreshXml(rows: number, seed: number, tally: Generated): Generator<Buffer> {
  function* records(): Generator<string> {
    for (const flow of flowsOf(rows, seed)) yield `<F i="I" ${flow.key}>\r\n${count(flow, tally).xml}</F>\r\n`;
  }
  return documentOf(records(), tally);
}

/** An update to that refresh, which amends or deletes one flow in a hundred. `tally` is for the table afterwards. */
export function updateXml(rows: number, seed: number, tally: Generated): Generator<Buffer> {
  function* records(): Generator<string> {
    for (const [change, flow] of changesOf(rows, seed)) {
      if (change === 'none') count(flow, tally);
      else if (change === 'deleted') yield `<F i="D" ${flow.key}/>\r\n`;
      else yield `<F i="A" ${flow.key}>\r\n${count(flow, tally).xml}</F>\r\n`;
    }
  }
  return documentOf(records(), tally);
}

/** The next night's refresh, which has the same changes as the update. */
export function nextRefreshXml(rows: number, seed: number, tally: Generated): Generator<Buffer> {
  function* records(): Generator<string> {
    for (const [change, flow] of changesOf(rows, seed))
      if (change !== 'deleted') yield `<F i="I" ${flow.key}>\r\n${count(flow, tally).xml}</F>\r\n`;
  }
  return documentOf(records(), tally);
}

function* changesOf(rows: number, seed: number): Generator<['none' | 'deleted' | 'amended', Flow]> {
  const random = new Random(seed + 1);
  const lists = Array.from({ length: 200 }, () => makeTickets(random));
  for (const flow of flowsOf(rows, seed)) {
    if (!random.chance(1)) yield ['none', flow];
    else yield random.chance(20) ? ['deleted', flow] : ['amended', { ...flow, tickets: random.pick(lists) }];
  }
}

export function emptyTally(): Generated {
  return { rows: 0, checksum: 0n, flows: 0, bytes: 0 };
}

function count({ weight, tickets }: Flow, tally: Generated): Tickets {
  tally.rows += tickets.rows;
  tally.checksum += BigInt(weight * tickets.sum);
  return tickets;
}

function* documentOf(records: Iterable<string>, tally: Generated): Generator<Buffer> {
  let xml = '<?xml version="1.0" encoding="utf-8"?>\r\n<RCSFlowData>\r\n<Header/>\r\n<FlowData>\r\n';
  for (const record of records) {
    xml += record;
    if (++tally.flows % FLOWS_PER_CHUNK !== 0) continue;
    tally.bytes += xml.length;
    yield Buffer.from(xml);
    xml = '';
  }
  xml += '</FlowData>\r\n</RCSFlowData>\r\n';
  tally.bytes += xml.length;
  yield Buffer.from(xml);
}

export async function writeZip(path: string, xml: Iterable<Buffer>, signal?: AbortSignal): Promise<void> {
  const zip = new ZipWriter(Writable.toWeb(createWriteStream(path)), {
    useWebWorkers: false,
    lastModDate: new Date(2017, 0, 8),
    signal,
  });
  await zip.add(
    basename(path).replace(/\.zip$/, '.xml'),
    Readable.toWeb(Readable.from(xml, { objectMode: false })) as ReadableStream,
  );
  await zip.close();
}
