// Files of one random kind, in which every value differs, so that each can be looked for in the rows.
import { parseElementPath, parseExpression } from '../../lib/path/parse.ts';

const NAMES = ['item', 'name', 'value', 'header', 'row', 'p:ext', 'line', 'lines', 'total', 'em', 'sup'];
const ATTRIBUTES = ['id', 'name', 'kind', 'p:at'];
const KEYS = ['Title', 'Size', 'Parts', 'Owner'];

function kindOf(dice, name, depth) {
  const { chance, between, pick, some } = dice;
  const isLeaf = depth > 0 && (depth >= between(2, 4) || chance(0.3));
  const names = isLeaf ? [] : [...new Set(some(1, 4, () => pick(NAMES)))];
  return {
    name,
    attributes: ATTRIBUTES.filter(() => chance(0.15)),
    children: names.map((each) => kindOf(dice, each, depth + 1)),
    holds: depth > 0 && !isLeaf && chance(0.15) ? pick(['pairs', 'fields']) : undefined,
    isList: chance(0.25),
  };
}

/** Returns a function that makes the next file. Each of its values knows the elements that it is in, the root first. */
export function family(dice) {
  const { chance, between, pick, some } = dice;
  const root = kindOf(dice, 'root', 0);
  let number = 7000000;
  return () => {
    const values = [];
    const unrest = pick([0, 0.05, 0.2]);
    const value = (line, isAttribute = false) => {
      const text = chance(unrest) ? pick([`v${++number}`, `${++number}.5`, `0${++number}`]) : `${++number}`;
      values.push({ text, line, isAttribute });
      return text;
    };
    const tag = (name, above, content, attributes = (_line) => '') => {
      const line = [...above, { name }];
      return `<${name}${attributes(line)}>${content(line)}</${name}>`;
    };
    const pairs = (line, depth) =>
      KEYS.filter(() => chance(0.7))
        .map((key) => `<key>${key}</key>${plistValue(line, (key === 'Parts') !== chance(unrest) && depth < 2, depth)}`)
        .join('');
    const plistValue = (line, isList, depth) =>
      isList
        ? tag('array', line, (inner) => some(0, 2, () => tag('dict', inner, (each) => pairs(each, depth + 1))).join(''))
        : tag(pick(['string', 'integer']), line, value);
    const fields = (line) =>
      [...KEYS, ...(chance(unrest) ? ['Title'] : [])]
        .map((key) => tag('f', line, value, () => ` name="${key}"`))
        .join('');
    function element(kind, above) {
      const attributes = (line) =>
        (above.length === 0 ? ' xmlns:p="urn:p"' : '') +
        kind.attributes.map((each) => (chance(unrest) ? '' : ` ${each}="${value(line, true)}"`)).join('');
      function content(line) {
        if (kind.holds) return kind.holds === 'pairs' ? pairs(line, 0) : fields(line);
        if (kind.children.length === 0 && kind.attributes.includes('kind')) return '';
        if (kind.children.length === 0) return chance(unrest) ? pick(['', '\n<!-- none -->\n']) : value(line);
        const children = chance(unrest) ? kind.children.toReversed() : kind.children;
        const countOf = ({ isList }) => (chance(unrest) ? between(0, 2) : isList ? between(1, 3) : 1);
        const stray = () => (above.length > 1 && chance(unrest / 8) ? value(line) : '');
        return children
          .map((child) => Array.from({ length: countOf(child) }, () => element(child, line) + stray()).join(''))
          .join('');
      }
      return tag(kind.name, above, content, attributes);
    }
    return { xml: element(root, []), values };
  };
}

const textOf = (cell) => JSON.stringify(cell, (_, each) => (typeof each === 'bigint' ? String(each) : each)) ?? '';

/** Each row, with the numbers that its joins give to the elements around it, by their paths. */
function rowsOf(feed, tables) {
  const pathOf = (steps) => steps.map(({ local }) => local ?? '*');
  const [record] = parseElementPath(feed.records, feed.namespaces);
  const rows = feed.tables.flatMap(({ name, rows: text, columns }) => {
    const [{ absolute, steps }] = parseElementPath(text, feed.namespaces);
    const path = pathOf([...(absolute ? [] : record.steps), ...steps]);
    const ofRecord = parseElementPath(feed.records, feed.namespaces)
      .map((each) => pathOf(each.steps))
      .find((each) => each.every((step, index) => step === path[index]));
    const expressions = columns.map((column) => parseExpression(column.path, feed.namespaces));
    return tables[name].map((row, index) => {
      const numbers = new Map([[path.join('/'), `${name} ${index}`]]);
      const cells = [];
      for (const [at, { kind, levels = 0 }] of expressions.entries()) {
        const { name: column, type, path: written } = columns[at];
        const joined = kind.startsWith('record-') ? ofRecord : path.slice(0, path.length - levels);
        if (/^record-|position|outer-id/.test(kind)) numbers.set(joined.join('/'), row[column]);
        // A column that holds only the first of several values is a convenience, and not their place.
        else if (!/(?<!::\*)\[1\]/.test(written))
          cells.push({ text: textOf(row[column]), type, written, keepsTags: columns[at].markup });
      }
      return { numbers, cells, record: ofRecord?.join('/'), isRecord: ofRecord?.length === path.length };
    });
  });
  for (const { numbers, record } of rows.filter(({ isRecord, record }) => record && !isRecord)) {
    const parent = rows.find((other) => other.isRecord && other.numbers.get(record) === numbers.get(record));
    for (const [path, number] of parent?.numbers ?? []) numbers.set(path, number);
  }
  return rows;
}

/** The values that are in no cell. */
export function missingValues(values, tables) {
  const cells = textOf(tables);
  return values.map(({ text }) => text).filter((text) => !cells.includes(text));
}

/** Pairs of values that the file has in one element and the tables do not, or the other way round. */
export function brokenRelations(values, feed, tables) {
  const rows = rowsOf(feed, tables);
  const places = values.map(({ text }) => rows.filter(({ cells }) => cells.some((cell) => cell.text.includes(text))));
  // In markup, the relations are in the cell itself.
  const isMarkup = (cell) => cell.type === 'xml' || cell.keepsTags;
  const isInMarkup = values.map(({ text }, at) =>
    places[at].some(({ cells }) =>
      cells.some(
        (cell) =>
          cell.text.includes(text) &&
          (isMarkup(cell) || (/\d{7}.*\d{7}/.test(cell.text) && !cell.text.startsWith('['))),
      ),
    ),
  );
  const broken = [];
  for (const [first, a] of values.entries()) {
    for (const [second, b] of values.entries()) {
      if (second <= first || isInMarkup[first] || isInMarkup[second]) continue;
      if (places[first].length === 0 || places[second].length === 0) continue;
      const most = Math.min(...[a, b].map(({ line, isAttribute }) => line.length - Number(!isAttribute)));
      let depth = 0;
      while (depth < most && a.line[depth].name === b.line[depth].name) depth++;
      // Keys tell a plist's values apart, and their elements' names do not.
      if (a.line.slice(0, depth).some(({ name }) => name === 'array')) continue;
      const paths = a.line.slice(0, depth).map((_, end) =>
        a.line
          .slice(0, end + 1)
          .map(({ name }) => name.replace('p:', ''))
          .join('/'),
      );
      const agree = (x, y) =>
        paths.every(
          (path) => !x.numbers.has(path) || !y.numbers.has(path) || x.numbers.get(path) === y.numbers.get(path),
        );
      const areJoined = places[first].some((x) => places[second].some((y) => agree(x, y)));
      if (areJoined !== (a.line[depth - 1] === b.line[depth - 1]))
        broken.push(`${a.text} and ${b.text} in ${paths.at(-1)}`);
    }
  }
  return broken;
}
