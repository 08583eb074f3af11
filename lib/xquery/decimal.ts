const PLAIN = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/;
/** The fractional digits of a quotient that does not end. Saxon keeps as many. */
const QUOTIENT_DIGITS = 18;
/** A small quotient gets more, so that this many are significant. */
const SIGNIFICANT_DIGITS = 15;

export type Rounding = 'floor' | 'ceiling' | 'truncate' | 'half-up' | 'half-even';

/** An exact number of any size: `units` divided by 10 to the power of `scale`. */
export class Decimal {
  constructor(
    readonly units: bigint,
    readonly scale = 0,
  ) {}

  /** Undefined unless the text is digits, with at most a sign and a point. */
  static parse(text: string): Decimal | undefined {
    const [, sign, whole, fraction = ''] = PLAIN.exec(text) ?? [];
    return sign === undefined ? undefined : new Decimal(BigInt(sign + whole + fraction), fraction.length);
  }

  /** The shortest decimal that reads back as this finite number. */
  static of(value: number): Decimal {
    if (Number.isSafeInteger(value)) return new Decimal(BigInt(value));
    const [digits, exponent] = value.toExponential().split('e');
    const { units, scale } = Decimal.parse(digits) as Decimal;
    return new Decimal(units, scale - Number(exponent));
  }

  get sign(): number {
    return this.units < 0n ? -1 : Number(this.units > 0n);
  }

  negated(): Decimal {
    return new Decimal(-this.units, this.scale);
  }

  plus(other: Decimal): Decimal {
    const scale = Math.max(this.scale, other.scale);
    return new Decimal(this.unitsAt(scale) + other.unitsAt(scale), scale);
  }

  minus(other: Decimal): Decimal {
    return this.plus(other.negated());
  }

  times(other: Decimal): Decimal {
    return new Decimal(this.units * other.units, this.scale + other.scale);
  }

  dividedBy(other: Decimal): Decimal {
    const scale = QUOTIENT_DIGITS + Math.max(0, this.trimmed().scale - other.trimmed().scale);
    const zeros = other.wholeDigits() - this.wholeDigits();
    return this.quotient(other, Math.max(scale, SIGNIFICANT_DIGITS + zeros), 'half-even').trimmed();
  }

  quotient(other: Decimal, scale: number, rounding: Rounding): Decimal {
    const shared = Math.max(other.scale, this.scale - scale);
    const sign = BigInt(other.sign);
    const [top, bottom] = [sign * this.unitsAt(shared + scale), sign * other.unitsAt(shared)];
    const rest = ((top % bottom) + bottom) % bottom;
    const floor = (top - rest) / bottom;
    const goesUp = {
      floor: false,
      ceiling: rest > 0n,
      truncate: rest > 0n && top < 0n,
      'half-up': 2n * rest >= bottom,
      'half-even': 2n * rest > bottom || (2n * rest === bottom && floor % 2n !== 0n),
    }[rounding];
    return new Decimal(goesUp ? floor + 1n : floor, scale);
  }

  rounded(rounding: Rounding, scale = 0): Decimal {
    return scale >= this.scale ? this : this.quotient(new Decimal(1n), scale, rounding);
  }

  compare(other: Decimal): number {
    return this.minus(other).sign;
  }

  toNumber(): number {
    return this.scale === 0 ? Number(this.units) : Number(`${this.units}e${-this.scale}`);
  }

  toString(): string {
    const { units, scale } = this.trimmed();
    if (scale <= 0) return String(units * 10n ** BigInt(-scale));
    const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
    return `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  }

  private wholeDigits(): number {
    return String(this.units).replace('-', '').length - this.scale;
  }

  private unitsAt(scale: number): bigint {
    return scale === this.scale ? this.units : this.units * 10n ** BigInt(scale - this.scale);
  }

  /** The same number, with no zero at the end of `units`. */
  private trimmed(): Decimal {
    if (this.units === 0n) return new Decimal(0n);
    const digits = String(this.units);
    let end = digits.length;
    while (digits[end - 1] === '0') end--;
    return new Decimal(BigInt(digits.slice(0, end)), this.scale - (digits.length - end));
  }
}
