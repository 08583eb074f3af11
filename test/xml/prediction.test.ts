import { expect, test } from 'vitest';
import { recordCount } from '../../lib/batch/batch.ts';
import { LoadError, RecordError } from '../../lib/errors.ts';
import { Mapper } from '../../lib/rows/mapper.ts';
import { Field, State } from '../../lib/wasm/layout.ts';
import { cut } from '../support/cut.ts';
import { mutate } from '../support/mutate.ts';
import { feedOf, readRows } from '../support/rows.ts';
import { forSeeds } from '../support/seeded.ts';

const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
const SCOPES = [' xmlns:p="urn:one" xmlns:q="urn:two"', ' xmlns:p="urn:two" xmlns:q="urn:two"', ' xmlns="urn:one"'];
const NAMES = ['a', 'a', 'b', 'ab', 'r', 'p:a', 'é', 'a-name-that-is-longer-than-two-vectors'];
const ATTRIBUTES = ['k', 'n', 'kk', 'p:k', 'q:k', 'xml:lang', 'xsi:nil', 'an-attribute-with-a-long-name'];
const PLAIN = ['1', '2', '12', '', 'true', 'é😀', 'a value of over sixteen bytes', ' ', '/', '>'];
const UNUSUAL = [
  ...['&amp;', '&#10;', '&e1;', '\n', '\r\n', '\t', ']', ']]>', '"', "'", '\ufeff', '\uffff', '\x01'],
  ...['<![CDATA[1]]>', '<!-- -->', '<?a?>'],
];

const FEED = {
  records: '/f/g/r | /f/r',
  namespaces: { p: 'urn:one', two: 'urn:two' },
  allowEmpty: true,
  maxRejects: '100%',
  limits: { depth: 6 },
  tables: {
    record: { columns: { k: '@k', pk: '@p:k', b: 'b[1]', all: { path: './/a | .//p:a', type: 'text[]' } } },
    child: { rows: 'a', columns: { k: '../@k', kk: '@kk', qk: '@two:k', text: '.' } },
  },
};

/** Returns a function that writes records alike: each has a part of the same tags, in the same spelling. */
function recordWriter(d) {
  const [lineEnd, indent] = d.pick([
    ['', ''],
    ['\n', '  '],
    ['\r\n', '        '],
  ]);
  const unusual = d.pick([0, 0.03, 0.15]);
  const value = () => d.pick(PLAIN) + (d.chance(unusual) ? d.pick(UNUSUAL) + d.pick(PLAIN) : '');

  function element(name, depth) {
    const [quote, space] = [d.pick(['"', '"', "'"]), d.chance(0.1) ? ' ' : ''];
    const attributes = [...new Set(d.some(0, 4, () => d.pick(ATTRIBUTES)))];
    const children = d.some(depth === 0 ? 1 : 0, 3 - depth, () => element(d.pick(NAMES), depth + 1));
    const before = (level) => (d.chance(unusual) ? value() : '') + lineEnd + indent.repeat(level);
    return () => {
      const present = attributes.filter(() => d.chance(0.8));
      if (present.length > 0 && d.chance(unusual)) present.push(d.pick(present));
      const written = present.map((attribute) => ` ${attribute}${space}=${quote}${value()}${quote}`);
      const start = `<${name}${d.chance(unusual) ? d.pick(SCOPES) : ''}${written.join('')}${space}`;
      const inner = children.flatMap((child) => d.some(0, 2, () => before(depth + 1) + child())).join('');
      const content = inner ? inner + before(depth) : value();
      return content === '' && d.chance(0.5) ? `${start}/>` : `${start}>${content}</${name}${space}>`;
    };
  }
  return element('r', 0);
}

function randomDocument(d) {
  const write = recordWriter(d);
  const record = () => (d.chance(0.2) ? `<r${mutate(d, write().slice(2, -4))}</r>` : write());
  const groups = d.some(1, 3, () => {
    const records = d.some(3, 15, record).join('\n');
    return d.chance(0.2) ? records : `<g${d.pick(['', ...SCOPES])}>${records}</g>`;
  });
  const rule = d.chance(0.1) ? '<!ATTLIST a kk NMTOKEN "7">' : '';
  return `<!DOCTYPE f [<!ENTITY e1 "one">${rule}]><f ${XSI}>${groups.join('')}</f>`;
}

/** The scanner writes only some of an attribute's fields. */
function nodesOf(tree) {
  const unwritten = [Field.Next, Field.After, Field.Scope];
  return [...tree.nodes.subarray(0, tree.end)]
    .filter((_, at) => !(unwritten.includes(at % Field.Width) && tree.shapeOf(at - (at % Field.Width)).isAttribute))
    .join();
}

/** All that comes of some batches, and how many tags the general scanner read for it. */
async function outcomeOf(batches, feed, predicts) {
  const mapper = await Mapper.create(feed, 'replace');
  const { scanner } = mapper;
  scanner.tree.state[State.Predicts] = Number(predicts);
  const [chunks, trees] = [[], []];
  for (const batch of batches) {
    try {
      for (const chunk of mapper.map(batch))
        chunks.push({ ...chunk, data: chunk.data.map((rows) => rows.toString('latin1')) });
    } catch (error) {
      if (!(error instanceof LoadError)) throw error;
      chunks.push({ failure: error.message });
    }
    for (let index = 0; index < recordCount(batch); index++) {
      try {
        scanner.scan(index);
        trees.push(nodesOf(scanner.tree));
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        trees.push(`${error.offset}: ${error.message}`);
      }
    }
  }
  return { chunks, trees, usage: mapper.usage(), unpredicted: scanner.tree.state[State.Unpredicted] };
}

test('prediction gives the nodes, rows, rejects and usage that the general scanner gives', () => {
  const feeds = [feedOf(FEED), feedOf({ ...FEED, repair: ['ampersands'], limits: { depth: 4 } })];
  const faults = ['twice|repeated', 'another prefix', 'deep', 'supplier leaves it out'];
  return forSeeds(250, ['mostly predicted, with rejects', ...faults], async (d, { show, reached }) => {
    const [xml, feed] = [randomDocument(d), d.pick(feeds)];
    show(xml);
    const { batches } = cut(xml, feed, { batchSize: d.pick([300, 100_000]) });
    const { unpredicted: all, ...expected } = await outcomeOf(batches, feed, false);
    const { unpredicted, ...actual } = await outcomeOf(batches, feed, true);
    expect(actual).toEqual(expected);
    const reasons = expected.chunks.flatMap(({ rejects = [] }) => rejects.map(({ reason }) => reason));
    reached('mostly predicted, with rejects', unpredicted < all / 4, reasons.length > 0);
    for (const fault of faults) reached(fault, new RegExp(fault).test(reasons.join()));
  });
});

test('what was learned is forgotten when the ids of names and namespaces are used again', async () => {
  const feed = feedOf({
    records: '/f/r',
    namespaces: { p: 'urn:one' },
    tables: { t: { columns: { id: '@id', v: 'v', one: 'w/p:v' } } },
  });
  const ids = Array.from({ length: 25_000 }, (_, id) => id);
  const uriOf = (id) => (id % 3 === 0 ? 'urn:one' : `urn:${id}`);
  const records = ids.map((id) => `<r id="${id}"><v>${id}</v><w xmlns:p="${uriOf(id)}"><p:v>x</p:v></w><n${id}/></r>`);
  const { tables } = await readRows(`<f>${records.join('')}</f>`, feed);
  expect(tables.t).toEqual(ids.map((id) => ({ id: `${id}`, v: `${id}`, one: id % 3 === 0 ? 'x' : null })));
});

test('records with more kinds of markup than can be learned are read all the same', async () => {
  const feed = feedOf({ records: '/f/r', tables: { t: { columns: { v: { path: '*/@v', type: 'integer[]' } } } } });
  const ids = Array.from({ length: 8000 }, (_, id) => id);
  const tag = (id) => `${' '.repeat(id % 300)}<n${id % 701} v="${id}"/>`;
  const { tables } = await readRows(`<f>${ids.map((id) => `<r>${tag(id)}${tag(id * 7)}</r>`).join('')}</f>`, feed);
  expect(tables.t).toEqual(ids.map((id) => ({ v: [id, id * 7] })));
});

test('known attributes that come round to a repeat are refused', async () => {
  const feed = feedOf({ records: '/f/r', maxRejects: 1, tables: { t: { columns: { a: '@a' } } } });
  const xml = '<f><r a="1" b="1"/><r b="2" a="2"/><r a="3" b="3" a="4"/></f>';
  const { tables, rejects } = await readRows(xml, feed);
  expect(tables.t).toEqual([{ a: '1' }, { a: '2' }]);
  expect(rejects).toMatchObject([{ record: 3, reason: expect.stringContaining('repeated') }]);
});
