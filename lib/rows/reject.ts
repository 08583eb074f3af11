import { type Batch, originOf, Slot } from '../batch/batch.ts';
import { bufferOf } from '../byte-buffer.ts';
import { RecordError } from '../errors.ts';
import type { Problem } from '../report.ts';
import { formatLocation, printable } from '../text.ts';
import type { Declarations } from '../xml/doctype.ts';

export interface Reject extends Problem {
  xml: string;
  /** The start tags of its ancestors, with the header elements that the feed reads. */
  context: string;
}

/** Some of a load's rejects, with the DTD that they need in order to be read again. */
export interface RejectPage {
  declarations: Declarations | null;
  rejects: Reject[];
}

/** For storing: a long context that is the same as the reject's before it is left out. */
export type CompactReject = Omit<Reject, 'context'> & { context: string | null };

const SHORT_CONTEXT = 1000;

export function compactRejects(rejects: Reject[]): CompactReject[] {
  return rejects.map((reject, index) => {
    const isRepeat = reject.context.length > SHORT_CONTEXT && reject.context === rejects[index - 1]?.context;
    return isRepeat ? { ...reject, context: null } : reject;
  });
}

/** `before` is the context of the reject before the first. */
export function expandRejects(rejects: CompactReject[], before = ''): Reject[] {
  let context = before;
  return rejects.map((reject) => {
    context = reject.context ?? context;
    return { ...reject, context };
  });
}

export interface RejectCause {
  reason: string;
  column?: string | null;
  /** Lines from the start of the record. */
  lines?: number;
}

/** A bad value, with the node that holds it. */
export class ColumnError extends RecordError {
  constructor(
    message: string,
    readonly column: string,
    readonly node?: number,
  ) {
    super(message);
  }
}

/** Rejects with the same context share one string, which may be megabytes long. */
let lastContext: { batch: WeakRef<Batch>; start: number; text: string } | undefined;

export function rejectOf(batch: Batch, index: number, { reason, column = null, lines = 0 }: RejectCause): Reject {
  const slots = batch.records.subarray(index * batch.width);
  const text = (start: Slot, end: Slot): string =>
    // PostgreSQL cannot store a NUL. &#0; shows where it was, and is still rejected if the XML is loaded again.
    bufferOf(batch.body).toString('utf8', slots[start], slots[end]).replaceAll('\0', '&#0;');
  if (lastContext?.batch.deref() !== batch || lastContext.start !== slots[Slot.ContextStart])
    lastContext = {
      batch: new WeakRef(batch),
      start: slots[Slot.ContextStart],
      text: text(Slot.ContextStart, Slot.ContextEnd),
    };
  const recordLine = batch.firstLine + slots[Slot.Line];
  return {
    record: batch.firstRecord + index,
    entry: originOf(batch, index).entry,
    line: recordLine + lines,
    recordLine,
    column,
    reason: printable(reason),
    xml: text(Slot.Start, Slot.End),
    context: lastContext.text,
  };
}

export function describeProblem(file: string, { entry, line, recordLine, column, reason }: Problem): string {
  const record = line === recordLine ? '' : ` (in the record from line ${recordLine})`;
  return `${formatLocation(file, entry, line)}${record}: ${column === null ? '' : `${column}: `}${reason}`;
}
