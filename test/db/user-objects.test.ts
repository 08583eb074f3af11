// Whatever the user has built around a feed's tables, a load is right or changes nothing, and so is a rollback.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../support/seeded.ts';
import { openShop } from '../support/shop.ts';

const IDS = [1, 2, 3, 4, 5];
const ACTIONS = ['no action', 'restrict', 'cascade', 'set null'];
const trigger = (name, when, body) =>
  `create function ${name}() returns trigger language plpgsql as $$ begin ${body} end $$;
   create trigger ${name} ${when} for each row execute function ${name}();`;

/** With only these, every load and every rollback must succeed. */
const HARMLESS = [
  'alter table item add pk int generated always as identity;',
  'alter table tag add pk serial primary key;',
  'create unique index on item (shelf) where main;',
  'create unique index on item (lower(code), shelf);',
  'alter table tag add foreign key (item_id) references item (id) on delete cascade;',
  'alter table item add foreign key (similar_to) references item (id) on delete set null;',
  `create table sale (id int primary key, item int references item (id) on delete cascade);
   create table payment (sale int references sale on delete cascade);`,
  trigger('unapprove', 'before update of name on item', 'new.note = null; return new;'),
  trigger(
    'count_tags',
    'after insert or delete on tag',
    'update item set tags = tags + 1 where id = coalesce(new.item_id, old.item_id); return null;',
  ),
];
const RISKY = fc.oneof(
  fc
    .tuple(fc.constantFrom(...ACTIONS), fc.constantFrom(...ACTIONS))
    .map(
      ([onDelete, onUpdate]) =>
        `alter table item add unique (code), add foreign key (parent) references item (code) on delete ${onDelete} on update ${onUpdate};`,
    ),
  fc.constantFrom(...ACTIONS).map(
    (
      action,
    ) => `create table if not exists bin (shelf int primary key, item int references item (id) on delete cascade);
      insert into bin select shelf, min(id) from item group by 1 union all select 3 - min(shelf), null from item having count(distinct shelf) = 1 on conflict do nothing;
      alter table item add foreign key (shelf) references bin on delete ${action};`,
  ),
  fc.constantFrom(
    trigger('shout', 'before insert on tag', "new.label = replace(new.label, 'y', 'Y'); return new;"),
    trigger('spare', 'before delete on item', 'return case when old.id <> 2 then old end;'),
    trigger('tidy', 'after update on item', "delete from tag where item_id = 1 and new.name = 'b'; return null;"),
  ),
);

const records = fc
  .tuple(
    fc.shuffledSubarray(IDS, { minLength: 1 }),
    fc.shuffledSubarray([...'ABCDEF'], { minLength: 5 }),
    fc.array(
      fc.record({
        name: fc.constantFrom('a', 'b'),
        shelf: fc.constantFrom(1, 2),
        parent: fc.nat(9),
        isMain: fc.boolean(),
        isGone: fc.boolean(),
        tags: fc.array(fc.constantFrom('x', 'y'), { maxLength: 2 }),
      }),
      { minLength: 5, maxLength: 5 },
    ),
  )
  .map(([ids, codes, rest]) =>
    ids.map((id, at) => {
      const { parent, isMain, ...values } = rest[at];
      const isFirst = rest.findIndex((other) => other.isMain && other.shelf === values.shelf) === at;
      return {
        id,
        code: codes[at],
        parent: parent < ids.length ? codes[parent] : null,
        main: isMain && isFirst,
        ...values,
      };
    }),
  );
const scenario = fc.record({
  kind: fc.constantFrom('ours', 'existing', 'by id', 'by shelf'),
  harmless: fc.subarray(HARMLESS),
  risky: fc.uniqueArray(RISKY, { maxLength: 2 }),
  first: records,
  nights: fc.array(fc.tuple(fc.constantFrom('full', 'full', 'merge', 'rollback'), records), {
    minLength: 7,
    maxLength: 7,
  }),
});

const COLUMNS = '(id int not null, code text not null, parent text, shelf int, main boolean, name text';
const TABLES = {
  ours: '',
  existing: `create table item ${COLUMNS}, primary key (id));`,
  'by id': `create table item ${COLUMNS}, primary key (id)) partition by range (id);
    create table low partition of item for values from (0) to (3); create table high partition of item default;`,
  'by shelf': `create table item ${COLUMNS}) partition by list (shelf);
    create table one partition of item for values in (1); create table two partition of item for values in (2);`,
};

function feedFor(kind) {
  const typed = (path, type) => ({ path, type });
  const columns = {
    id: typed('@id', 'integer'),
    code: '@code',
    parent: '@parent',
    shelf: typed('@shelf', 'integer'),
    main: typed('@main', 'boolean'),
    name: '@name',
  };
  const tag = { rows: 'tag', columns: { item_id: typed('../@id', 'integer'), label: '.' }, mergeKey: ['item_id'] };
  const item = { columns, key: ['id'], existing: kind !== 'ours' };
  return {
    name: 'shop',
    records: '//item',
    merge: { key: { id: '@id' }, delete: { path: '@gone' } },
    tables: { item, tag },
  };
}

const xmlOf = ({ id, code, parent, shelf, main, name, tags }) =>
  `<item id="${id}" code="${code}"${parent ? ` parent="${parent}"` : ''} shelf="${shelf}" main="${main}" name="${name}">${tags.map((tag) => `<tag>${tag}</tag>`).join('')}</item>`;
const rowsOf = (live) => [
  live
    .map(({ id, code, parent, shelf, main, name }) =>
      [id, code, parent ?? 'NULL', shelf, main ? 't' : 'f', name].join('|'),
    )
    .sort(),
  live.flatMap(({ id, tags }) => tags.map((tag) => `${id}|${tag}`)).sort(),
];
const isValid = (live) =>
  [live.map(({ code }) => code), live.filter(({ main }) => main).map(({ shelf }) => shelf)].every(
    (values) => new Set(values).size === values.length,
  );

test.each(fc.sample(scenario, { seed: 21, numRuns: runs(14) }).map((each, at) => [at, each]))(
  'scenario %i',
  async (at, { kind, harmless, risky, first, nights }) => {
    const shop = await openShop(feedFor(kind));
    const sorted = (...queries) => Promise.all(queries.map(async (query) => (await shop.lines(query)).sort()));
    const dump = () => sorted('table item', 'table tag');
    // Every other scenario has files of several batches, and so skips unchanged records.
    const load = (items, mode) =>
      shop.load('night.xml', items, { mode, force: true, batchSize: at % 2 ? 200 : undefined, concurrency: 1 });
    // Not every kind of table can have every object.
    const build = (statement) =>
      shop.run(statement).then(
        () => true,
        () => false,
      );
    await shop.run(`${TABLES[kind]};`);
    await load(first.map(xmlOf), 'replace');
    await shop.run('alter table item add note text, add similar_to int, add tags int not null default 0');
    for (const statement of harmless) await build(statement);
    let isHarmless = true;
    for (const statement of at % 3 === 0 ? [] : risky) if (await build(statement)) isHarmless = false;

    let [live, earlier] = [first, undefined];
    for (const [night, [step, file]] of nights.entries()) {
      if (step === 'full') {
        await build(
          `update item set note = 'night ${night}', similar_to = (select max(id) from item) where id % 2 = ${night % 2}`,
        );
        await build(
          'insert into sale select id, id from item on conflict do nothing; insert into payment select id from sale',
        );
      }
      const payments = () => shop.lines('select count(*) from payment').then(Number, () => 0);
      const [before, paid] = [await dump(), await payments()];
      if (step === 'rollback') {
        if (!earlier) continue;
        const error = await shop.rollBack().then(
          () => undefined,
          (failure) => failure,
        );
        expect(await dump(), `${night}: ${error}`).toEqual(error ? before : earlier.dump);
        if (error) expect([error.name, isHarmless], error.message).toEqual(['LoadError', false]);
        else [live, earlier] = [earlier.live, undefined];
        continue;
      }

      const isFull = step === 'full';
      const next = isFull
        ? file
        : [...live.filter(({ id }) => !file.some((each) => each.id === id)), ...file.filter(({ isGone }) => !isGone)];
      const report = await load(
        file.map((each) => (!isFull && each.isGone ? `<item id="${each.id}" gone=""/>` : xmlOf(each))),
        isFull ? 'replace' : 'merge',
      );
      if (report.state !== 'published') {
        expect(await dump()).toEqual(before);
        expect(isHarmless && isValid(next), `${night}: ${report.reason}`).toBe(false);
        expect(report.reason).toMatch(/foreign key|trigger|repeated/);
        continue;
      }
      expect(
        await sorted('select id, code, parent, shelf, main, name from item', 'select item_id, label from tag'),
        `${night}`,
      ).toEqual(rowsOf(next));
      const lost = paid - (await payments());
      if (lost > 0) expect(report.warnings.join()).toMatch(new RegExp(`deleted ${lost} rows? of payment`));
      if (isFull) earlier = { live, dump: before };
      live = next;
      isHarmless &&= isValid(next);
    }
  },
);
