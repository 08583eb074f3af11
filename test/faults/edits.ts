// Edits by hand. To the model, each is a small merge that comes after the files that were live when it was made.

/** A crash can hide whether an edit was committed, so each notes itself in a table, in the same transaction. */
export async function editByHand({ rig, feed, chance }) {
  const { sql, port } = rig.server;
  const [updated, removed] = [1 + chance.below(8), 9 + chance.below(8)];
  const amounts = Array.from({ length: chance.below(3) }, () => chance.below(1000));
  const records = [
    { id: updated, note: 'hand', amounts },
    { id: removed, gone: true },
  ];
  try {
    await sql.unsafe(`
      lock ${feed}.orders, ${feed}.lines in share row exclusive mode;
      create table if not exists ${feed}.edits (number serial, records json, live text[]);
      insert into ${feed}.edits (records, live)
        select '${JSON.stringify(records)}', array(select id from xmlsluice.loads where state = 'published');
      delete from ${feed}.lines where id in ('${updated}', '${removed}');
      delete from ${feed}.orders where id in ('${updated}', '${removed}');
      insert into ${feed}.orders values ('${updated}', 'hand');
      insert into ${feed}.lines select '${updated}', unnest('{${amounts}}'::int[])`);
  } catch (error) {
    // It may lose a deadlock, or meet a crash. Then it has not happened.
    if (error.code !== '40P01' && rig.server.port === port && rig.server.sql === sql) throw error;
  }
}

/** Puts the edits made so far among the published files, and forgets them. */
export async function withEdits({ rig, feed }, published, loads) {
  const { sql } = rig.server;
  if ((await sql`select where to_regclass(${`${feed}.edits`}) is not null`).length === 0) return published;
  const edits = await sql.unsafe(
    `with made as (delete from ${feed}.edits returning *) select * from made order by number`,
  );
  const steps = [...published];
  for (const { records, live } of edits) {
    // Appends have ids of their own, so it does not matter whether they came before.
    const cameBefore = (step) =>
      step.isEdit ||
      step.isBase ||
      (step.mode !== 'append' && loads.some(({ id, of }) => of === step && live.includes(id)));
    steps.splice(steps.findLastIndex(cameBefore) + 1, 0, { isEdit: true, mode: 'merge', records });
  }
  return steps;
}
