// Random paths, aimed at a model's elements. Each is a pair: `ours` for a feed, and `xpath` with the same meaning.
import { elementsOf, LOCAL_NAMES, lineageOf, NAMESPACES, textOf } from './xml-model.ts';

const same = (text) => ({ ours: text, xpath: text });
const joined = (parts, between = '') => {
  const pairs = parts.map((part) => (typeof part === 'string' ? same(part) : part));
  return { ours: pairs.map(({ ours }) => ours).join(between), xpath: pairs.map(({ xpath }) => xpath).join(between) };
};
const prefixOf = (uri) => Object.keys(NAMESPACES).find((prefix) => NAMESPACES[prefix] === uri);
const literal = (text) => (/^[\w ]*$/.test(text) ? `'${text}'` : "'1'");

function nameTest(d, element) {
  const local = d.chance(0.05) ? d.pick(LOCAL_NAMES) : element.local;
  if (d.chance(0.12)) return same('*');
  if (element.uri && d.chance(0.5)) return same(`${prefixOf(element.uri)}:${d.chance(0.1) ? '*' : local}`);
  const isBare = "not(contains(name(), ':')) or namespace-uri() = namespace-uri(..) or not(../..)";
  return { ours: local, xpath: `*[local-name() = '${local}'][${isBare}]` };
}

function attributeStep(d, element) {
  const [name, value] = d.pick(element.attributes) ?? ['k', '1'];
  return { step: d.chance(0.1) ? '@*' : `@${name.replace('p:', `${prefixOf(element.scope.p)}:`)}`, value };
}

function predicate(d, element, mayLookInside) {
  if (d.chance(0.4)) return same(`[${d.pick([1, 1, 2, 2, 3])}]`);
  const one = () => condition(d, element, mayLookInside);
  const combined = () =>
    d.pick([
      ['not(', one(), ')'],
      [one(), ' and ', one()],
      [one(), ' or not(', one(), ') and (', one(), ')'],
    ]);
  return joined(['[', ...(d.chance(0.3) ? combined() : [one()]), ']']);
}

function condition(d, element, mayLookInside) {
  const child = d.pick(element.children.filter(({ name }) => name));
  if (child && mayLookInside && d.chance(0.5)) {
    const value = literal(textOf(child));
    // Without string(), libxml2 lets a comment inside the child spoil the comparison.
    return joined([nameTest(d, child), d.chance(0.6) ? { ours: `=${value}`, xpath: `[string()=${value}]` } : '']);
  }
  const { step, value } = attributeStep(d, element);
  return same(d.chance(0.5) ? step : `${step}=${literal(value)}`);
}

/** A test of an element's own text, a step to its siblings, or both. */
function sideways(d, element) {
  const value = literal(textOf(element));
  const sibling = d.pick(element.parent?.children.filter(({ name }) => name) ?? [element]);
  const axis = d.pick(['following-sibling::', 'preceding-sibling::']);
  const step = joined([axis, d.chance(0.15) ? 'text()' : nameTest(d, sibling), d.pick(['', '[1]', '[2]'])]);
  const test = d.chance(0.3) ? { ours: `[.=${value}]`, xpath: `[string()=${value}]` } : '';
  return joined([test, ...(d.chance(0.7) ? ['/', step, d.pick(['', '', '/@k'])] : ['[', step, ']'])]);
}

/** Steps through these elements, each with its slash. `//` stands for some of them. */
function descent(d, elements, { mayLookInside = () => true, deepShare = 0.15 } = {}) {
  const parts = [];
  let isDeep = false;
  for (const [index, element] of elements.entries()) {
    const isLast = index === elements.length - 1;
    if (!isLast && d.chance(deepShare)) isDeep = true;
    else {
      parts.push(isDeep || d.chance(deepShare / 2) ? '//' : '/', nameTest(d, element));
      for (let left = 2; left > 0 && d.chance(0.18); left--) parts.push(predicate(d, element, mayLookInside(isLast)));
      isDeep = false;
    }
  }
  return joined(parts);
}

function relative(path) {
  const start = (text) => (/^\/[^/]/.test(text) ? text.slice(1) : `.${text}`);
  return { ours: start(path.ours), xpath: start(path.xpath) };
}

const between = (top, element) => lineageOf(element).slice(lineageOf(top).length);
const branches = (d, make) => d.some(1, d.chance(0.3) ? 2 : 1, make);

function ending(d, element) {
  if (d.chance(0.5)) return '';
  const slash = d.chance(0.12) ? '//' : '/';
  if (d.chance(0.6)) return slash + attributeStep(d, element).step;
  return slash + d.pick(['text()', 'text()', 'text()[1]', 'text()[2]']);
}

/** A path from `row` to anything within `top`, which is an ancestor, the row itself, or null for the document. */
function pathWithin(d, row, top, targets) {
  const target = d.pick(targets);
  const down = descent(d, between(top, target));
  if (target !== top && d.chance(0.25)) {
    const path = joined(['/..'.repeat(top ? between(top, row).length : 0), down, sideways(d, target)]);
    return top ? relative(path) : path;
  }
  if (!top) return joined([down, ending(d, target)]);
  const back = target !== top && d.chance(0.06) ? `/..${d.pick(['', '/@k', '/*'])}` : ending(d, target);
  return relative(joined(['/..'.repeat(between(top, row).length), down, back]));
}

function columnPath(d, row, record, mayLeave) {
  const outer = lineageOf(record.parent);
  if (mayLeave && outer.length > 0 && d.chance(0.5)) {
    const top = d.pick([null, ...outer]);
    const all = elementsOf(top ?? outer[0]);
    const headers = all.slice(0, all.indexOf(record)).filter((element) => !outer.includes(element));
    return pathWithin(d, row, top, headers.length > 0 && d.chance(0.85) ? headers : all);
  }
  if (d.chance(0.15)) return same(`${'../'.repeat(d.between(1, 4))}${d.pick(['@k', '@a', '@*'])}`);
  const top = mayLeave && d.chance(0.5) ? d.pick([record, ...between(record, row)]) : row;
  return pathWithin(d, row, top, elementsOf(top));
}

/** A feed's paths. Unless `mayLeave`, they read only what a load always has at hand. */
export function randomPaths(d, { root }, { mayLeave }) {
  const all = elementsOf(root);
  const near = all.filter((element) => [2, 3].includes(lineageOf(element).length));
  const record = d.pick(near.length > 0 && d.chance(0.9) ? near : all);
  const streamed = (element, options) =>
    descent(d, lineageOf(element), { mayLookInside: (isLast) => mayLeave || isLast, ...options });
  const records = joined(
    branches(d, (index) => streamed(index === 0 ? record : d.pick(all))),
    ' | ',
  );

  const tables = d.some(1, 2, () => {
    const row = d.chance(0.4) ? record : d.pick(elementsOf(record));
    const rows = branches(d, (index) => {
      const target = index === 0 ? row : d.pick(elementsOf(record));
      return d.chance(0.3) ? streamed(target) : relative(descent(d, between(record, target)));
    });
    const columns = d.some(1, 3, () => {
      const kind = d.pick(['value', 'value', 'value', 'value', 'count', 'local-name', 'position', 'record-number']);
      if (kind === 'position' || kind === 'record-number') return { kind };
      const paths = branches(d, () => columnPath(d, row, record, mayLeave));
      // libxml2 loses the context node after an absolute branch, so those go last for it.
      const reordered = paths.toSorted((a, b) => a.xpath.startsWith('/') - b.xpath.startsWith('/'));
      return { kind, path: { ours: joined(paths, '|').ours, xpath: joined(reordered, '|').xpath } };
    });
    return { rows, columns };
  });
  return { records, tables };
}

/** The keys of a feed file. A value is an array, so that any number of matches is seen. */
export function feedKeysOf({ records, tables }) {
  const columnOf = ({ kind, path }) =>
    kind === 'value' ? { path: path.ours, type: 'text[]' } : `${kind}(${path?.ours ?? ''})`;
  const tableOf = ({ rows, columns }) => ({
    rows: joined(rows, ' | ').ours,
    columns: Object.fromEntries(columns.map((column, index) => [`c${index}`, columnOf(column)])),
  });
  return {
    records: records.ours,
    namespaces: NAMESPACES,
    allowEmpty: true,
    maxRejects: '100%',
    tables: Object.fromEntries(tables.map((table, index) => [`t${index}`, tableOf(table)])),
  };
}
