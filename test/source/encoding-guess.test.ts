import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { parseFeed } from '../../lib/feed/read.ts';
import { toUtf8 } from '../../lib/source/encoding.ts';
import { infer } from '../infer/inferred.ts';
import { zip } from '../support/archives.ts';
import { failureOf, readColumn, valuesOf } from '../support/read.ts';
import { readRows } from '../support/rows.ts';
import { numbered, openShop } from '../support/shop.ts';

const AUTO = { encoding: 'auto' };
const xml = (values, declared = undefined) =>
  `${declared ? `<?xml version="1.0" encoding="${declared}"?>` : ''}<r>${values.map((value) => `<a>${value}</a>`).join('\n')}</r>`;
const encoded = (encoding, values, declared = undefined) => iconv.encode(xml(values, declared), encoding);

const RUSSIAN = ['Чайник синий, два литра', 'Доставка по городу занимает три дня'];
const POLISH = ['Zamówienie zostało wysłane w piątek', 'Proszę sprawdzić ilość sztuk w każdej paczce'];
const JAPANESE = ['ご注文の商品は明日発送します', '在庫がありませんので、しばらくお待ちください'];
const SENTENCES = [
  ['windows-1252', ['Käse', 'Tee']],
  ['windows-1252', ['it’s 5 €']],
  ['windows-1252', ['Le café est livré à côté de l’hôtel']],
  ['windows-1252', ['São Paulo', 'Bláskógabyggð', 'Málaga', 'Sidi Bel Abbès', 'Prešovský kraj', 'Tromsø', 'Nariño']],
  ['windows-1250', POLISH],
  ['ISO-8859-2', POLISH],
  ['windows-1250', ['Zboží bude odesláno ve čtvrtek', 'Děkujeme za vaši objednávku, těšíme se příště']],
  ['windows-1251', RUSSIAN],
  ['KOI8-R', RUSSIAN],
  ['IBM866', RUSSIAN],
  ['windows-1253', ['Η παραγγελία σας θα σταλεί αύριο το πρωί']],
  ['windows-1254', ['Siparişiniz yarın kargoya verilecek', 'Ürün açıklaması değiştirildi']],
  ['windows-1255', ['ההזמנה שלך תישלח מחר בבוקר', 'המוצר אינו נמצא במלאי']],
  ['windows-1256', ['سيتم إرسال طلبك صباح الغد', 'المنتج غير متوفر في المخزن']],
  ['windows-1257', ['Jūsų užsakymas bus išsiųstas rytoj', 'Prekės sandėlyje nėra']],
  ['windows-874', ['สินค้าของคุณจะถูกจัดส่งในวันพรุ่งนี้', 'ขอบคุณที่ใช้บริการ']],
  ['Shift_JIS', JAPANESE],
  ['EUC-JP', JAPANESE],
  ['GB18030', ['您的订单将于明天发货', '这个商品暂时没有库存']],
  ['Big5', ['您的訂單將於明天出貨', '這個商品暫時沒有庫存']],
  ['EUC-KR', ['주문하신 상품은 내일 발송됩니다', '현재 재고가 없습니다']],
];

/** Reads the parts as one document, with each as a chunk. */
async function read(parts) {
  async function* chunks() {
    yield* parts;
  }
  const decoded = [];
  for await (const chunk of toUtf8(chunks(), { ...AUTO, warn: () => {} })) decoded.push(chunk);
  return Buffer.concat(decoded).toString();
}

describe('auto', () => {
  test.each(SENTENCES)('finds %s in %s, and says that it guessed', async (encoding, values) => {
    const { tables, warnings } = await readColumn(encoded(encoding, values), AUTO);
    expect(tables.t.map(({ v }) => v)).toEqual(values);
    expect(warnings).toEqual([expect.stringContaining('its encoding was guessed')]);
  });

  test.each([...SENTENCES, ['UTF-8', JAPANESE]])(
    'finds %s late in a file, wherever chunks meet',
    async (encoding, values) => {
      const [start, bytes] = [' '.repeat(5000), encoded(encoding, values)];
      for (const size of [1, 7]) {
        const parts = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
          bytes.subarray(at * size, (at + 1) * size),
        );
        expect(await read([Buffer.from(start), ...parts])).toBe(start + xml(values));
      }
    },
  );

  test.each(['Shift_JIS', 'UTF-8'])('reads one very long text in %s', async (encoding) => {
    const values = [`x${JAPANESE.join('。').repeat(1000)}`];
    expect(await valuesOf(encoded(encoding, values), AUTO)).toEqual(values);
  });

  test.each([
    ['UTF-8', 'ISO-8859-1', ['crème']],
    ['UTF-8', 'windows-1251', ['Я']],
    ['UTF-8', 'Shift_JIS', JAPANESE],
    ['windows-1252', 'ISO-8859-1', ['5 €']],
    ['windows-1251', 'ISO-8859-1', RUSSIAN],
    ['windows-1251', 'UTF-8', RUSSIAN],
    ['windows-1252', 'ISO-8859-1', ['Noël’s']],
    ['windows-1252', 'ANSI', ['Käse']],
  ])('reads %s that declares %s', async (encoding, declared, values) => {
    expect(await valuesOf(encoded(encoding, values, declared), AUTO)).toEqual(values);
  });

  test.each([
    ['ISO-8859-1', ['Noël']],
    ['windows-1257', ['Noėl']],
    ['GBK', ['漏']],
    ['UTF-8', ['é']],
  ])('believes a declaration of %s that the text allows', async (encoding, values) => {
    const { tables, warnings } = await readColumn(encoded(encoding, values, encoding), AUTO);
    expect([tables.t, warnings]).toEqual([[{ v: values[0] }], []]);
  });

  test('refuses what is too short to tell, or is partly UTF-8', async () => {
    expect(await failureOf(encoded('windows-1257', ['Noėl']), AUTO)).toMatch(/"Noël".*"Noėl".*--encoding/);
    const mixed = Buffer.from(xml(['K\xe4se', 'M\xfcller', 'caf\xc3\xa9']), 'latin1');
    expect(await failureOf(mixed, AUTO)).toMatch(/windows-1252.*or UTF-8/);
  });

  test('a euro sign after much Latin-1 is still read', async () => {
    const start = encoded(
      'latin1',
      numbered(3000, (id) => `Käse ${id}`),
      'ISO-8859-1',
    );
    expect(await read([start, encoded('windows-1252', ['5 €'])])).toMatch(/Käse 3000.*5 €/);
  });

  test('text far behind the first guess may change it, unless that has been used', async () => {
    const gap = Array(17).fill(Buffer.alloc(1 << 20, ' '));
    const polish = encoded('windows-1250', POLISH);
    expect((await read([encoded('windows-1250', ['Müller']), ...gap, polish])).endsWith(xml(POLISH))).toBe(true);
    const russian = encoded('windows-1251', RUSSIAN);
    await expect(read([encoded('windows-1251', ['Я']), ...gap, russian])).rejects.toThrow(/windows-1251.*--encoding/);
  });
});

test.each([
  ['windows-1252', 'UTF-8', 'UTF-8', ['Käse'], 1],
  ['windows-1252', 'UTF-8', undefined, ['Käse'], 1],
  ['windows-1252', 'windows-1251', 'windows-1251', RUSSIAN, 1],
  ['utf-8 or windows-1252', 'windows-1251', undefined, RUSSIAN, 1],
  ['windows-1252', 'ISO-8859-2', 'ISO-8859-2', ['Łódź'], 1],
  ['windows-1252', 'windows-1252', 'UTF-8', ['Käse'], 0],
  ['windows-1251', 'windows-1251', 'ISO-8859-1', RUSSIAN, 0],
  ['windows-1252', 'UTF-8', 'UTF-8', ['plain'], 0],
  ['utf-8 or windows-1252', 'UTF-8', 'UTF-8', ['Käse'], 0],
])('`encoding: %s` for %s that declares %s', async (encoding, real, declared, values, count) => {
  const { warnings } = await readColumn(encoded(real, values, declared), { encoding });
  expect(warnings).toEqual(Array(count).fill(expect.stringContaining(`but the text reads as ${real}`)));
});

describe('an encoding that was named for another file', () => {
  test.each([
    ['windows-1250', 'ISO-8859-1', 'ISO-8859-1', ['Le café est livré à côté, près de la fenêtre où il dort']],
    ['windows-1250', 'windows-1251', 'windows-1251', ['Я']],
    ['windows-1252', 'ISO-8859-2', 'ISO-8859-2', ['Łódź']],
    ['windows-1251', 'windows-1252', 'ISO-8859-1', ['Käse für 5 €']],
    ['Shift_JIS', 'EUC-JP', 'EUC-JP', JAPANESE],
    ['windows-1251', 'windows-1251', 'ISO-8859-1', RUSSIAN],
    ['windows-1250', 'windows-1250', 'ISO-8859-1', POLISH],
    ['windows-1250', 'windows-1250', 'ISO-8859-2', POLISH],
  ])('%s does not garble %s that declares %s', async (named, real, declared, values) => {
    const { tables, warnings } = await readColumn(encoded(real, values, declared), { encoding: `utf-8 or ${named}` });
    expect([tables.t.map(({ v }) => v), warnings]).toEqual([values, []]);
  });

  test('does not garble ISO-2022-JP', async () => {
    const bytes = Buffer.from(xml(['\x1b$BEl5~\x1b(B'], 'ISO-2022-JP'));
    expect((await readColumn(bytes, { encoding: 'utf-8 or windows-1250' })).tables.t).toEqual([{ v: '東京' }]);
  });

  test('is refused if the declared one fits as well', async () => {
    const reading = readColumn(encoded('latin1', ['où'], 'ISO-8859-1'), { encoding: 'utf-8 or windows-1257' });
    await expect(reading).rejects.toThrow(/windows-1257.*ISO-8859-1.*--encoding/);
  });
});

test('the wave dash and minus of EUC-JP are read as in the WHATWG Encoding Standard', async () => {
  const bytes = Buffer.from(xml(['\xa1\xc1\xa1\xdd'], 'EUC-JP'), 'latin1');
  expect((await readColumn(bytes, AUTO)).tables.t).toEqual([{ v: '\uff5e\uff0d' }]);
});

describe('a guess belongs to its file', () => {
  const OLD = `name: old\nrecords: /r/a\nencoding: windows-1252 # the file does not declare its real encoding\ntables: { a: { columns: { v: . } } }\n`;

  test('under a feed that holds an older guess', async () => {
    for (const encoding of ['UTF-8', 'windows-1252']) {
      const { tables } = await readRows(encoded(encoding, ['Käse']), parseFeed(OLD, 'old.yaml'));
      expect(tables.a).toEqual([{ v: 'Käse' }]);
    }
    expect((await infer(xml(['é', 'a']), { from: OLD })).yaml).toContain('encoding: auto\n');
    expect(parseFeed(OLD.replace('1252', '1250'), 'edited.yaml').encoding).toBe('windows-1250');
  });

  test('and to its entry, with one warning for each encoding', async () => {
    const { tables, warnings } = await readColumn(
      zip([
        { name: 'a.xml', content: encoded('windows-1251', RUSSIAN) },
        { name: 'b.xml', content: encoded('UTF-8', POLISH) },
        { name: 'c.xml', content: encoded('windows-1250', POLISH) },
        { name: 'd.xml', content: encoded('windows-1251', RUSSIAN) },
      ]),
      AUTO,
    );
    expect(tables.t.map(({ v }) => v)).toEqual([...RUSSIAN, ...POLISH, ...POLISH, ...RUSSIAN]);
    expect(warnings).toEqual([expect.stringMatching(/a\.xml.*1251/), expect.stringMatching(/c\.xml.*1250/)]);
  });

  test('also if its declaration names no encoding that is known', async () => {
    expect((await infer(xml(['a', 'b'], 'ANSI'))).tables.a).toHaveLength(2);
  });

  test('from night to night, also after --encoding', async () => {
    const shop = await openShop();
    const night = async (number, encoding, values, ...flags) => {
      const { code } = await shop.cli(
        'load',
        shop.write(`data_${number}.xml`, encoded(encoding, values)),
        '--infer',
        ...flags,
      );
      expect([code, (await shop.lines('select a from a')).sort()]).toEqual([0, values.toSorted()]);
    };
    await night(1, 'windows-1251', RUSSIAN);
    await night(2, 'windows-1257', ['Noėl', 'a'], '--encoding', 'windows-1257');
    await night(3, 'UTF-8', POLISH);
    await night(4, 'windows-1257', ['Noėl', 'b']);
  });
});
