// A file's own count of its records.
import { expect, test } from 'vitest';
import { Split } from '../../lib/batch/split.ts';
import { parseFeed } from '../../lib/feed/read.ts';
import { openInput } from '../../lib/local/input.ts';
import { runCommand } from '../support/cli.ts';
import { folderWith } from '../support/files.ts';

const feedText = (recordCount, rest = {}) =>
  JSON.stringify({ name: 'f', records: '//i', recordCount, tables: { t: { columns: { v: '@v' } } }, ...rest });

async function found(path, files, rest) {
  const isOne = typeof files === 'string';
  const input = await openInput(`${folderWith(isOne ? { 'a.xml': files } : files)}${isOne ? '/a.xml' : ''}`);
  const split = new Split(input, parseFeed(feedText(path, rest), 'f.yaml'));
  for await (const _ of split);
  await input.close();
  const { passed, found } = split.totals().recordCount;
  return passed || found;
}

const MISSING = 'the file has 2 records, and no count at that path outside them';

test.each([
  ['/r/@n', '<r n="2"><i/><i/></r>', true],
  ['//@n', '<r><h n="3"/><i n="2"/><i/></r>', 'the file declares 3, and has 2 records'],
  ['/r/t', '<r><i/><i/><t> 00<!-- x --><![CDATA[2]]>\n</t></r>', true],
  ['/r/t/text()', '<r><i/><i/><t>&#50;</t></r>', true],
  ['/r/t', '<r><i/><i/></r>', MISSING],
  ['//n', '<r><i><n>2</n></i><i/></r>', MISSING],
  ['/r/i/n', '<r><i><n>2</n></i><i/><i/></r>', true],
  ['/r/t', '<r><i/><i/><t>2.0</t></r>', 'the file declares "2.0", which is not a whole number'],
  ['/r/t', '<r><i/><i/><t/></r>', 'the file declares "", which is not a whole number'],
  ['/r/t[2]', '<r><t>7</t><i/><i/><t>2</t><t>9</t></r>', true],
  ["/r/t[k='i']/n", '<r><t><n>7</n><k>x</k></t><i/><i/><t><n>2</n><k>i</k></t></r>', true],
  ["/r/t[@k='i']", '<r><t k="x">7</t><t k="i">2</t><i/><i/></r>', true],
  ['/r/g/@n', '<r><g n="1"><i/></g><g n="2"><i/><i/></g></r>', true],
  ['/r/@n | /r/t', '<r n="2"><i/><i/><t>2</t></r>', true],
  ['/r/@n | /r/t', '<r n="1"><i/><i/><t>1</t></r>', 'the file declares 1, and has 2 records'],
  ['/r/t', '<x:r xmlns:x="u"><x:i/><x:t>1</x:t></x:r>', true],
  ['/r/@n', { 'a.xml': '<r n="1"><i/></r>', 'b.xml': '<r n="2"><i/><i/></r>' }, true],
  ['/r/@n', { 'a.xml': '<r n="3"><i/></r>', 'b.xml': '<r n="3"><i/><i/></r>' }, true],
  ['/r/@n', { 'a.xml': '<r n="2"/>', 'b.xml': '<r><i/><i/></r>' }, true],
  ['/r/@n', { 'a.xml': '<r n="2"><i/></r>', 'b.xml': '<r n="1"><i/><i/></r>' }, 'a.xml declares 2, and has 1 record'],
  ['/r/@n', { 'a.xml': '<r n="1"><i/></r>', 'b.xml': '<r><i/></r>' }, 'b.xml has 1 record, and no count'],
])('%s in %j', async (path, files, expected) => {
  expect(await found(path, files)).toBe(expected);
});

test('documents one after another each have their count, and a column may read it too', async () => {
  const rest = { documents: 'many', tables: { t: { columns: { n: '/r/h' } } } };
  expect(await found('/r/h', '<r><h>1</h><i/></r><r><h>2</h><i/></r>', rest)).toBe(
    'document 2 declares 2, and has 1 record',
  );
});

test.each(['t', '/', 'count(/r/i)', '/r/t[../k]', '/r/h/following-sibling::n'])('%s is refused', (path) => {
  expect(() => parseFeed(feedText(path), 'f.yaml')).toThrow('f.yaml');
});

test('check applies what needs no database, and does not call the count unread', async () => {
  const tables = { t: { columns: { v: '@v' }, expect: { minRows: 2, maxAdded: 0, filled: { v: '60%' } } } };
  const cwd = folderWith({
    'f.yaml': feedText('/r/t/n', { tables }),
    'good.xml': '<r><i v="a"/><i v="b"/><i/><t><n>3</n></t></r>',
    'bad.xml': '<r><i v=""/><t><n>3</n></t></r>',
  });
  expect(await runCommand(['check', 'good.xml', '--feed', 'f.yaml'], { cwd })).toMatchObject({ code: 0, stderr: '' });
  const { code, stdout } = await runCommand(['check', 'bad.xml', '--feed', 'f.yaml', '--json'], { cwd });
  expect([code, JSON.parse(stdout).checks.map(({ passed, found }) => passed || found)]).toEqual([
    1,
    ['the file declares 3, and has 1 record', '1 row', '0 of 1 row filled: 0%'],
  ]);
});

test('a file of rejects excuses only itself', async () => {
  const files = { 'a.xml': `<?xmlsluice mends="append"?><r n="9"><i/></r>`, 'b.xml': '<r n="5"><i/></r>' };
  expect(await found('/r/@n', files)).toBe('b.xml declares 5, and has 1 record');
});
