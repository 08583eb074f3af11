// Compares the counts that a file declares with the records that it has.

import type { CheckResult } from '../report.ts';
import { formatCount, plural, printable, quote } from '../text.ts';
import { trimSpace } from '../xml/bytes.ts';

const MAX_SHOWN_LENGTH = 40;

export class CountTally {
  /** The archive's entry that is being read. */
  private entry: string | null = null;
  private isOfRejects = false;
  private hasOthers = false;
  /** Where counts were found. */
  readonly paths = new Set<string>();
  /** For each path in this document, the sum of its counts. So a header and a trailer must each be right. */
  private readonly declared = new Map<string, number>();
  private records = 0;
  private notANumber: string | undefined;
  private firstMismatch: string | undefined;
  /** Over the documents that have ended. `ofDeclaring` is the records of those that declare a count. */
  private readonly file = { documents: 0, records: 0, ofDeclaring: 0, lowest: Infinity, highest: -Infinity };
  private hasOwnCounts = false;

  constructor(readonly path: string) {}

  startDocument(entry: string | null, isOfRejects: boolean): void {
    this.entry = entry;
    this.isOfRejects = isOfRejects;
    this.hasOthers ||= !isOfRejects;
  }

  addRecord(): void {
    if (!this.isOfRejects) this.records++;
  }

  addCount(path: string, text: string): void {
    const value = trimSpace(text);
    this.paths.add(path);
    if (this.isOfRejects) return;
    if (/^\+?0*\d{1,15}$/.test(value)) this.declared.set(path, (this.declared.get(path) ?? 0) + Number(value));
    else
      this.notANumber ??= `${this.place()} declares ${quote(value.slice(0, MAX_SHOWN_LENGTH))}, which is not a whole number`;
  }

  endDocument(): void {
    const { records, file } = this;
    if (records === 0 && this.declared.size === 0) return;
    const counts = [...this.declared.values()];
    const wrong = counts.find((count) => count !== records);
    file.records += records;
    if (counts.length === 0) this.firstMismatch ??= `${this.place()} has ${plural(records, 'record')}, and no count`;
    else {
      if (wrong === undefined) this.hasOwnCounts ||= records > 0;
      else
        this.firstMismatch ??= `${this.place()} declares ${formatCount(wrong)}, and has ${plural(records, 'record')}`;
      file.ofDeclaring += records;
      file.lowest = Math.min(file.lowest, ...counts);
      file.highest = Math.max(file.highest, ...counts);
    }
    file.documents++;
    this.declared.clear();
    this.records = 0;
  }

  /** A file of rejects has only some of the records that its headers count, so it has no result. */
  result(): CheckResult | undefined {
    if (!this.hasOthers) return undefined;
    const fault = this.findFault();
    const found = fault ?? `${plural(this.file.records, 'record')}, as declared`;
    return { name: printable(`recordCount ${this.path}`), passed: fault === undefined, found, rows: [] };
  }

  /** Each document must count its own records, or else every count must be that of the whole file, as in a manifest. */
  private findFault(): string | undefined {
    const { records, ofDeclaring, lowest, highest } = this.file;
    const has = `has ${plural(records, 'record')}`;
    if (this.notANumber) return this.notANumber;
    if (lowest > highest) return `the file ${has}, and no count at that path outside them`;
    if (!this.hasOwnCounts && lowest === records && highest === records) return undefined;
    if (ofDeclaring === 0 && lowest === highest) return `the file declares ${formatCount(lowest)}, and ${has}`;
    return this.firstMismatch;
  }

  private place(): string {
    if (this.entry !== null) return printable(this.entry);
    return this.file.documents > 0 ? `document ${formatCount(this.file.documents + 1)}` : 'the file';
  }
}
