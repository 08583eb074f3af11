// Makes one table's columns from what occurs once in its rows.
import { type Expression, makeStep, type Step } from '../path/path.ts';
import type { Earlier } from './earlier.ts';
import { snakeCase, wordsOf } from './naming.ts';
import { isGroup } from './same-shape.ts';
import type { ElementStats, Field } from './stats.ts';
import { valueAt } from './step-namer.ts';
import { TEXT, type TypeGuess, type Typing } from './type-guess.ts';

export interface DraftColumn {
  name: string;
  expression: Expression;
  typing: Typing;
  isArray?: boolean;
  trim?: boolean;
  note?: string | undefined;
  /** It only joins tables, and holds nothing of the file that is not elsewhere. */
  isLink?: boolean;
  element?: ElementStats;
  values?: TypeGuess;
}

/** How far to go before there are too many tables or columns. */
export interface Detail {
  /** Plain values that repeat become an array, not a table. */
  useArrays: boolean;
  /** Structure this many levels below a record is kept as xml. */
  maxDepth: number;
}

export interface Place {
  /** From the row to the element. */
  steps: Step[];
  /** What its column's name is made of. */
  words: string[];
  depth: number;
  canHaveTables: boolean;
}

const XML: Typing = { type: 'xml' };
const MIN_PROSE_SHARE = 0.3;
/** Keys become columns only if each is used this many times on average. Otherwise they are more likely data. */
const MIN_KEY_USES = 1.5;

export class ColumnMaker {
  /** The repeated elements that it has passed, which become child tables. */
  readonly repeated: [ElementStats, Place][] = [];

  constructor(
    private readonly rowName: string,
    private readonly detail: Detail,
    private readonly earlier: Earlier,
  ) {}

  columnsOf(stats: ElementStats, place: Place): DraftColumn[] {
    const attributes = [...stats.attributes].map(([step, values]) =>
      this.column(stats, into(place, [step], snakeCase(step.local)), values),
    );
    const whole = this.column(stats, place, stats.text);
    const asXml = (note: string): DraftColumn[] => [...attributes, { ...whole, typing: XML, note }];
    if (stats.isIrregular || this.earlier.readsAs(stats, ({ type }) => type === 'xml'))
      return asXml('too varied for columns');
    if (stats.children.size === 0)
      return stats.hasText || attributes.length === 0 ? [...attributes, whole] : attributes;
    if (place.depth >= this.detail.maxDepth) return asXml('too deep for columns');
    if (stats.isMixed && stats.withWords >= MIN_PROSE_SHARE * stats.count) {
      if (![...stats.children.values()].every((child) => isPlain(child) && child.hasText))
        return asXml('text with markup');
      return [...attributes, { ...whole, typing: TEXT, note: 'its text, without the markup in it' }];
    }
    const ownText: DraftColumn = {
      name: [...place.words, 'text'].join('_'),
      expression: valueAt([...place.steps, makeStep('text')]),
      typing: TEXT,
      isArray: true,
      trim: true,
      note: 'text that is in no child element',
    };
    return [...attributes, ...this.childColumns(stats, place), ...(stats.isMixed || stats.hasText ? [ownText] : [])];
  }

  private childColumns(stats: ElementStats, place: Place): DraftColumn[] {
    const children = [...stats.children.values()];
    const fieldsOf = (element?: ElementStats): Field[] =>
      [...stats.fields.values()].filter((field) => field.element === element);
    if (stats.holdsPairs && this.areColumns(fieldsOf(), children[0]))
      return fieldsOf().flatMap((field) => this.fieldColumns(field, place));

    return children.flatMap((child) => {
      if (child.isKeyed && hasOneValue(child) && this.areColumns(fieldsOf(child), child))
        return fieldsOf(child).flatMap((field) => this.fieldColumns(field, place));
      const inner = into(place, child.steps, isGroup(child) ? 'item' : snakeCase(child.name));
      const isTable = this.earlier.tables.has(child);
      const wasArray = this.earlier.readsAs(child, ({ isArray }) => isArray);
      if (!child.repeats && !isTable && !wasArray) return this.columnsOf(child, inner);
      const isArray = isPlain(child) && !isGroup(child) && !isTable && (wasArray || this.detail.useArrays);
      if (place.canHaveTables && !isArray) {
        this.repeated.push([child, inner]);
        return [];
      }
      const column = { ...this.column(child, inner, child.text), isArray: true };
      return [isPlain(child) && !isGroup(child) ? column : { ...column, typing: XML }];
    });
  }

  private areColumns(fields: Field[], keys: ElementStats): boolean {
    if (fields.length === 0 || fields.some(({ stats }) => stats.repeats) || this.earlier.tables.has(keys)) return false;
    if (fields.some(({ stats }) => this.earlier.known.has(stats))) return true;
    const isPlainlyKeys = keys.name === 'key' && fields[0].element === undefined;
    return keys.repeats && (isPlainlyKeys || keys.count >= MIN_KEY_USES * fields.length);
  }

  private fieldColumns({ key, stats, element, hasFlags }: Field, place: Place): DraftColumn[] {
    const name = wordsOf(key);
    // Rows cannot be selected through a step to a sibling.
    const inner = { ...into(place, stats.steps, name), words: [name], canHaveTables: false };
    const columns = this.columnsOf(stats, inner);
    if (element) return columns.length === 1 ? [{ ...columns[0], name }] : columns;
    if (!hasFlags) return columns;
    const expression: Expression = { kind: 'local-name', path: [{ absolute: false, steps: inner.steps }] };
    const isOnlyFlags = isPlain(stats) && !stats.hasText;
    return isOnlyFlags
      ? [{ name, expression, typing: TEXT, note: 'true or false' }]
      : [...columns, { name: `${name}_kind`, expression, typing: TEXT }];
  }

  private column(element: ElementStats, { steps, words }: Place, values: TypeGuess): DraftColumn {
    const name = words.join('_') || this.rowName;
    return { name, expression: valueAt(steps), typing: values.typingFor(name), element, values };
  }
}

function into(place: Place, steps: Step[], word: string): Place {
  return { ...place, steps: [...place.steps, ...steps], words: [...place.words, word], depth: place.depth + 1 };
}

function isPlain({ children, attributes, isIrregular }: ElementStats): boolean {
  return children.size === 0 && attributes.size === 0 && !isIrregular;
}

/** Beside its key, it has text or one more attribute. */
function hasOneValue({ attributes, hasText }: ElementStats): boolean {
  const count = [...attributes.keys()].filter(({ local, uri }) => local !== 'nil' || uri === null).length;
  return count === (hasText ? 1 : 2);
}
