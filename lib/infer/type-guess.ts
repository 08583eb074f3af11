import { ByteBuffer } from '../byte-buffer.ts';
import { FieldEncoder } from '../values/encode.ts';
import { SCALAR_TYPES, type ScalarType, TYPES, type ValueFormat } from '../values/types.ts';
import { trimSpace } from '../xml/bytes.ts';

/** A column's type, with the keys that it needs in a feed. */
export interface Typing {
  type: ScalarType;
  format?: string;
  leadingZeros?: 'reject';
}

export const TEXT: Typing = { type: 'text' };

/** The types to try, narrowest first. */
const CANDIDATES = SCALAR_TYPES.flatMap((type) =>
  TYPES[type].inferredFrom.map(({ pattern, format }) => {
    const typing: Typing = { type };
    if (format) typing.format = format;
    if (TYPES[type].keys.includes('leadingZeros')) typing.leadingZeros = 'reject';
    return {
      typing,
      pattern: new RegExp(`^(?:${pattern})$`),
      // The pattern of a whole number is proof enough.
      encoder: isWholeNumber(type) ? undefined : new FieldEncoder(typing),
    };
  }),
);

/** Dates in these spellings stay text, as their order or language is a guess. The feed's comment names the format. */
const LIKELY_DATES: [RegExp, string][] = [
  [/^\d\d\.\d\d\.\d{4}$/, 'dd.MM.yyyy'],
  [/^\d{4}\/\d\d\/\d\d$/, 'yyyy/MM/dd'],
  [/^\d\d\/\d\d\/\d{4}$/, 'dd/MM/yyyy or MM/dd/yyyy'],
  [/^\d\d? [A-Z][a-z]{2} \d{4}$/, 'd MMM yyyy'],
  [/^[A-Z][a-z]+ \d\d?, \d{4}$/, 'MMMM d, yyyy'],
];
/** Types that would do, but for digits finer than a microsecond. */
const TRUNCATED = (['timestamptz', 'timestamp', 'time'] as const).map((type) => ({
  type,
  encoder: new FieldEncoder({ type, fraction: 'truncate' }),
}));
const CODE_NAME =
  /(?:^|_)(?:ean|gtin|upc|isbn|issn|sku|iban|zip|plz|postal|phone|telephone|tel|fax|mobile)\d*(?:_(?:number|no|nr|id|zone|value))?$/;
const ENDS_IN_CODE = /codes?_?\d*(?:_(?:number|no|nr|id|zone|value))?$/;
const MAX_SAMPLES = 30;
const MAX_DISTINCT = 100_000;
const scratch = new ByteBuffer();

/** Finds the narrowest type that fits all the values added to it. */
export class TypeGuess {
  /** How many values it has had, the empty ones too. */
  count = 0;
  example: string | undefined;
  /** What an XML Schema says. */
  declared: Typing | undefined;
  private candidates = CANDIDATES;
  /** The first values, and each that ruled a type out. */
  private readonly samples = new Set<string>();
  /** The numbers that decide which size of column is enough. */
  private extremes: { lowest: string; highest: string; finest: string } | undefined;
  private areBarcodes = true;
  private last = '';
  /** Kept for a likely identifier, and dropped when a value repeats. */
  private distinct: Set<string> | undefined;

  trackUniqueness(): void {
    this.distinct = new Set();
  }

  /** False once more values can change nothing, so that they need not be decoded. */
  get isOpen(): boolean {
    const isCounting = this.distinct !== undefined && this.distinct.size < MAX_DISTINCT;
    return this.candidates.length > 0 || isCounting || this.count < MAX_SAMPLES;
  }

  get isUnique(): boolean {
    return this.distinct !== undefined;
  }

  /** How to give a better type to values that stay text, because only the user can decide. */
  get advice(): string | undefined {
    const samples = [...this.samples];
    if (samples.length === 0) return undefined;
    const format = LIKELY_DATES.find(([pattern]) => samples.every((value) => pattern.test(value)))?.[1];
    if (format) return `for a date, add type: date and format: ${format}`;
    if (!samples.some((value) => /:\d\d\.\d{6}0*[1-9]/.test(value))) return undefined;
    const type = TRUNCATED.find(({ encoder }) => samples.every((value) => encodes(encoder, value)))?.type;
    return type && `to cut it to microseconds, add type: ${type} and fraction: truncate`;
  }

  typingFor(column: string): Typing {
    const { declared } = this;
    if (declared && this.example === undefined) return declared;
    if (declared && (declared.type === 'text' || this.allows(declared))) return declared;
    const typing =
      this.example === undefined || ENDS_IN_CODE.test(column) ? TEXT : (this.candidates[0]?.typing ?? TEXT);
    return isWholeNumber(typing.type) && (this.areBarcodes || CODE_NAME.test(column)) ? TEXT : typing;
  }

  /** Whether a column takes the values. That is certain for the types that it guesses, and sampled for others. */
  allows(format: ValueFormat | Typing): boolean {
    const isSame = ({ typing }: (typeof CANDIDATES)[number]): boolean =>
      typing.type === format.type && String(typing.format ?? '') === String(format.format ?? '');
    const guessed = CANDIDATES.find(isSame);
    const isCandidate = guessed !== undefined && this.candidates.includes(guessed);
    if (isCandidate && !('size' in format && format.size)) return true;
    if (format.leadingZeros === 'reject' && guessed && !isCandidate) return false;
    const encoder = new FieldEncoder(format as ValueFormat);
    const nullIf = 'nullIf' in format && Array.isArray(format.nullIf) ? format.nullIf : [];
    const values = [...this.samples, ...Object.values(this.extremes ?? {})];
    return values.every((value) => nullIf.includes(value) || encodes(encoder, value));
  }

  add(text: string): void {
    const value = trimSpace(text);
    if (this.distinct && (value === '' || this.distinct.has(value))) this.distinct = undefined;
    if (this.distinct && this.distinct.size < MAX_DISTINCT) this.distinct.add(value);
    if (value === '' || value === this.last) return;
    this.last = value;
    this.example ??= value;
    this.areBarcodes &&= isBarcode(value);
    this.addToExtremes(value);
    if (this.samples.size < MAX_SAMPLES) this.samples.add(value.slice(0, 200));
    const fits = ({ pattern, encoder }: (typeof CANDIDATES)[number]): boolean =>
      pattern.test(value) && (!encoder || encodes(encoder, value));
    if (this.candidates.every(fits)) return;
    this.candidates = this.candidates.filter(fits);
    this.samples.add(value.slice(0, 200));
  }

  merge(other: TypeGuess): void {
    this.count += other.count;
    this.example ??= other.example;
    this.areBarcodes &&= other.areBarcodes;
    this.candidates = this.candidates.filter((candidate) => other.candidates.includes(candidate));
    for (const value of other.samples) this.samples.add(value);
    for (const value of Object.values(other.extremes ?? {})) this.addToExtremes(value);
  }

  private addToExtremes(value: string): void {
    const number = Number(value);
    if (Number.isNaN(number)) return;
    this.extremes ??= { lowest: value, highest: value, finest: value };
    const { extremes } = this;
    if (number < Number(extremes.lowest)) extremes.lowest = value;
    if (number > Number(extremes.highest)) extremes.highest = value;
    if (scaleOf(value) > scaleOf(extremes.finest)) extremes.finest = value;
  }
}

/** The digits after the point, without the zeros at their end. */
function scaleOf(number: string): number {
  return /\.(\d*[1-9])/.exec(number)?.[1].length ?? 0;
}

function isWholeNumber(type: ScalarType): boolean {
  return TYPES[type].widensTo.includes('numeric');
}

/** A UPC, EAN or GTIN, by its length and check digit. */
function isBarcode(value: string): boolean {
  if (!/^\d{12,14}$/.test(value)) return false;
  return [...value].reverse().reduce((sum, digit, index) => sum + Number(digit) * (index % 2 ? 3 : 1), 0) % 10 === 0;
}

function encodes(encoder: FieldEncoder, value: string): boolean {
  try {
    scratch.length = 0;
    encoder.writeText(value, scratch);
    return true;
  } catch {
    return false;
  }
}
