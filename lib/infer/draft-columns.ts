// Makes one table's columns from what occurs once in its rows.
import { type Expression, makeStep, type Step } from '../path/path.ts';
import type { Earlier } from './earlier.ts';
import { snakeCase, wordsOf } from './naming.ts';
import { childrenOf, isPairs, withDescendants } from './path-node.ts';
import { isProse, markupOf } from './prose.ts';
import { isGroup } from './same-shape.ts';
import type { ElementStats, Field } from './stats.ts';
import { valueAt } from './step-namer.ts';
import { TEXT, type TypeGuess, type Typing } from './type-guess.ts';

export interface DraftColumn {
  name: string;
  expression: Expression;
  typing: Typing;
  isArray?: boolean;
  /** Further keys for the feed. */
  keys?: { trim?: true; markup?: 'keep'; default?: string };
  note?: string | undefined;
  /** It only joins tables, and holds nothing of the file that is not elsewhere. */
  isLink?: boolean;
  /** It holds a part of `merge.key`. */
  isKey?: boolean;
  /** It reads `text()`, which leaves out the children. */
  isOwnText?: boolean;
  element?: ElementStats | undefined;
  values?: TypeGuess | undefined;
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
  /** It is a value, whose key is the element before it. */
  followsKey?: boolean;
}

const XML: Typing = { type: 'xml' };
/** Keys become columns only if each is used this many times on average. Otherwise they are more likely data. */
const MIN_KEY_USES = 1.5;

export class ColumnMaker {
  /** The elements that it has passed which become child tables. */
  readonly repeated: [ElementStats, Place][] = [];

  constructor(
    private readonly rowName: string,
    private readonly detail: Detail,
    private readonly earlier: Earlier,
  ) {}

  attributeColumns(stats: ElementStats, place: Place): DraftColumn[] {
    return [...stats.attributes].map(([step, values]) =>
      this.column(stats, into(place, [step], snakeCase(step.local)), values),
    );
  }

  columnsOf(stats: ElementStats, place: Place): DraftColumn[] {
    const attributes = this.attributeColumns(stats, place);
    const whole = this.column(stats, place, stats.text);
    const asXml = (note: string): DraftColumn[] => [...attributes, { ...whole, typing: XML, note }];
    if (stats.isIrregular || this.earlier.readsAs(stats, ({ type }) => type === 'xml'))
      return asXml('too varied for columns');
    if (stats.children.size === 0)
      return stats.hasText || stats.hasContent || attributes.length === 0 ? [...attributes, whole] : attributes;
    if (
      isProse(
        stats,
        this.earlier.readsAs(stats, () => true),
      )
    ) {
      const markup = markupOf(stats);
      if (markup === 'xml') return asXml('text with markup');
      if (markup === 'tags') return [...attributes, { ...whole, typing: TEXT, keys: { markup: 'keep' } }];
      return [...attributes, { ...whole, typing: TEXT, note: 'its text, without the emphasis in it' }];
    }
    if (place.depth >= this.detail.maxDepth) return asXml('too deep for columns');
    const ownText: DraftColumn = {
      ...whole,
      name: [...place.words, 'text'].join('_'),
      expression: valueAt([...place.steps, makeStep('text')]),
      typing: TEXT,
      isArray: true,
      isOwnText: true,
      keys: { trim: true },
      note: 'text that is in no child element',
    };
    const hasOwnText = stats.isMixed || stats.hasText || stats.hasContent;
    return [...attributes, ...this.childColumns(stats, place), ...(hasOwnText ? [ownText] : [])];
  }

  /** The columns for one child. If it gets a table of its own, there are none. */
  columnsOfChild(child: ElementStats, place: Place, followsKey = false): DraftColumn[] {
    const inner = into(place, child.steps, isGroup(child) ? 'item' : snakeCase(child.name));
    const isTable = this.earlier.tables.has(child) || followsKey;
    const wasArray = this.earlier.readsAs(child, ({ isArray }) => isArray);
    if (!child.repeats && !isTable && !wasArray) return this.columnsOf(child, inner);
    const isArray = isPlain(child) && !isGroup(child) && !isTable && (wasArray || this.detail.useArrays);
    if (place.canHaveTables && !isArray) {
      this.repeated.push([child, { ...inner, followsKey }]);
      return [];
    }
    const column = { ...this.column(child, inner, child.text), isArray: true };
    return [isPlain(child) && !isGroup(child) ? column : { ...column, typing: XML }];
  }

  private childColumns(stats: ElementStats, place: Place): DraftColumn[] {
    const children = childrenOf(stats);
    const fieldsOf = (element?: ElementStats): Field[] =>
      [...stats.fields.values()].filter((field) => field.element === element);
    if (stats.holdsPairs && this.areColumns(fieldsOf(), children[0])) return this.pairColumns(stats, fieldsOf(), place);

    // Keys that are data go with their values. A table of the keys comes from an earlier feed, and stays.
    const [keys, ...values] = children;
    const hasKeys = isPairs(stats) && stats.alternates && isPlain(keys) && !values.some(isGroup);
    if (hasKeys && (keys.repeats || values.some((value) => this.earlier.tables.has(value)))) {
      if (!place.canHaveTables)
        return [{ ...this.column(stats, place, stats.text), typing: XML, note: 'keys and values' }];
      const hadKeys = this.earlier.tables.has(keys) || this.earlier.readsAs(keys, ({ isArray }) => isArray);
      return (hadKeys ? children : values).flatMap((child) =>
        this.columnsOfChild(child, place, child !== keys && (!hadKeys || this.earlier.tables.has(child))),
      );
    }

    return children.flatMap((child) =>
      child.isKeyed && hasOneValue(child) && this.areColumns(fieldsOf(child), child)
        ? fieldsOf(child).flatMap((field) => this.fieldColumns(field, place))
        : this.columnsOfChild(child, place),
    );
  }

  /** A column for each key. Rows cannot be selected through a key, so values that hold lists get a table by their name. */
  private pairColumns(stats: ElementStats, fields: Field[], place: Place): DraftColumn[] {
    const { known, tables } = this.earlier;
    const isList = (part: ElementStats): boolean => !isPlain(part) && (part.repeats || part.parent?.name === 'array');
    const lists = childrenOf(stats).filter(
      (child) => tables.has(child) || withDescendants(child).slice(1).some(isList),
    );
    const inTables = new Set(place.canHaveTables ? lists.map(({ step }) => step) : []);
    const isInTables = ({ stats, valueSteps }: Field): boolean =>
      !known.has(stats) && [...valueSteps].every((step) => inTables.has(step));
    for (const list of lists)
      if (tables.has(list) || fields.some((field) => field.valueSteps.has(list.step) && isInTables(field)))
        this.columnsOfChild(list, place, true);
    return fields.flatMap((field) => (isInTables(field) ? [] : this.fieldColumns(field, place)));
  }

  private areColumns(fields: Field[], keys: ElementStats): boolean {
    if (fields.length === 0 || fields.some(({ stats }) => stats.repeats) || this.earlier.tables.has(keys)) return false;
    if (fields.some(({ stats }) => this.earlier.known.has(stats))) return true;
    if (this.earlier.keyed.has(keys) && !keys.repeats) return true;
    // With an id beside it, a name belongs to a thing, and does not name a field.
    if (fields[0].element && [...keys.attributes.keys()].some(({ local }) => local?.toLowerCase() === 'id'))
      return false;
    const isPlainlyKeys = keys.name === 'key' && fields[0].element === undefined;
    const isDictionary = isPlainlyKeys && (keys.parent?.name === 'dict' || keys.parent?.steps.length === 2);
    return isDictionary || (keys.repeats && (isPlainlyKeys || keys.count >= MIN_KEY_USES * fields.length));
  }

  private fieldColumns({ key, stats, element, valueSteps }: Field, place: Place): DraftColumn[] {
    const name = wordsOf(key);
    const inner = { ...into(place, stats.steps, name), words: [name], canHaveTables: false };
    const columns = this.columnsOf(stats, inner);
    if (element) return columns.length === 1 ? [{ ...columns[0], name }] : columns;
    // The elements in an array are named after their type.
    if (columns.length === 1 && stats.children.size === 1) columns[0].name = name;
    if (![...valueSteps].some(({ local }) => local === 'true' || local === 'false')) return columns;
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
