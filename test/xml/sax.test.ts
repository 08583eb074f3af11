import sax from 'sax';
import { expect, test } from 'vitest';
import { Field } from '../../lib/wasm/layout.ts';
import { feedOf, readRows } from '../support/rows.ts';
import { scan } from '../support/scan.ts';
import { forSeeds } from '../support/seeded.ts';
import { randomModel } from '../support/xml-model.ts';
import { plainSpelling, randomSpelling } from '../support/xml-spelling.ts';

/** Each element in document order, with its depth, its attributes and all the text inside it. */
function bySax(xml) {
  const parser = sax.parser(true, { xmlns: true, strictEntities: true });
  const elements = [];
  const open = [];
  parser.onerror = (error) => expect.unreachable(error.message);
  parser.onopentag = ({ name, uri, attributes }) => {
    const own = Object.values(attributes).filter(({ prefix }) => prefix !== 'xmlns');
    const entries = own.map((attribute) => [attribute.name, [attribute.uri, attribute.value]]);
    open.push({ name, uri, depth: open.length, attributes: Object.fromEntries(entries), text: '' });
    elements.push(open.at(-1));
  };
  parser.onclosetag = () => open.pop();
  parser.ontext = parser.oncdata = (text) => {
    for (const element of open) element.text += text;
  };
  parser.write(xml).close();
  return elements;
}

function byScanner(xml) {
  const tree = scan(xml);
  const elements = new Map();
  for (let node = Field.Width; node < tree.end; node += Field.Width) {
    const { name, isAttribute } = tree.shapeOf(node);
    const [parent, uri, text] = [elements.get(tree.parentOf(node)), tree.namespaceOf(node), tree.values.textOf(node)];
    if (isAttribute) parent.attributes[name] = [uri, text];
    else elements.set(node, { name, uri, depth: (parent?.depth ?? -1) + 1, attributes: {}, text });
  }
  return [...elements.values()];
}

const SYNTAX = ['<![CDATA[', '<!--', '<?', '&#x', '&lt;', '<p:', 'p:k', '😀'];

test('the scanner reads what sax reads', () =>
  forSeeds(600, SYNTAX, (d, { show, reached }) => {
    const { prolog, body } = randomSpelling(d, randomModel(d), { forSax: true });
    show(prolog + body);
    expect(byScanner(prolog + body)).toEqual(bySax(prolog + body));
    for (const syntax of SYNTAX) reached(syntax, body.includes(syntax));
  }));

test('an xml column means, on its own, what the element meant in its document', () => {
  const feed = feedOf({
    records: '/*/*',
    allowEmpty: true,
    tables: { t: { columns: { x: { path: '.', type: 'xml' } } } },
  });
  return forSeeds(150, ['an entity', 'an inherited prefix'], async (d, { show, reached }) => {
    const model = randomModel(d);
    const { prolog, body } = randomSpelling(d, model);
    show(prolog + body);
    const { tables } = await readRows(prolog + body, feed, { batchSize: 4096 });
    // The scanner reads them back, as sax would not normalise their attributes.
    const found = tables.t
      .flatMap(({ x }) => byScanner(x))
      .map((element) => ({ ...element, depth: element.depth + 1 }));
    expect(found).toEqual(bySax(plainSpelling(model.root)).slice(1));
    reached('an entity', prolog.includes('<!ENTITY'));
    reached('an inherited prefix', tables.t[0]?.x.includes('xmlns:p'), body.split('xmlns:p').length === 2);
  });
});
