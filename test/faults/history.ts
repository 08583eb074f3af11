// The versions that a run's files must have left. History follows the files, so edits by hand play no part.

import assert from 'node:assert/strict';
import { recordsAfter } from './model.ts';

/** Each note that an order has had, in order, and whether it is the current one. */
function versionsAfter(files) {
  const versions = [];
  for (let count = 1; count <= files.length; count++) {
    const live = recordsAfter(files.slice(0, count));
    const isSame = (a) => (b) => a.id === b.id && a.note === b.note;
    for (const version of versions) version.isCurrent &&= live.some(isSame(version));
    const current = versions.filter(({ isCurrent }) => isCurrent);
    for (const { id, note } of live)
      if (!current.some(isSame({ id, note }))) versions.push({ id, note, isCurrent: true });
  }
  return versions.toSorted((a, b) => a.id - b.id);
}

export async function checkHistory({ rig, feed, hasSerials, followed, plan }) {
  if (!hasSerials || !followed?.length) return;
  const versions = await rig.server.sql.unsafe(`
    select id::int, coalesce(note, '') as note, valid_to is null as "isCurrent",
      valid_from < coalesce(valid_to, 'infinity') and valid_from >= lag(valid_to, 1, '-infinity') over same as "isApart"
    from ${feed}.orders_history window same as (partition by id order by valid_from) order by 1, valid_from`);
  assert.deepEqual(
    versions.map((version) => ({ ...version })),
    versionsAfter(followed).map((version) => ({ ...version, isApart: true })),
    'The history is wrong.',
  );
  if (versions.some(({ isCurrent }) => !isCurrent)) plan.note('version ended');
}
