// What files mean, worked out with none of the product's code.

export const BAD_AMOUNT = 'many';

export function isRejected({ amounts = [] }) {
  return amounts.includes(BAD_AMOUNT);
}

/** One fails a feed's query, and the other its `filled`. */
export const SUSPECT_NOTES = ['suspect', ''];

export function isSuspect({ note }) {
  return SUSPECT_NOTES.includes(note);
}

export function xmlOf(records) {
  const elementOf = ({ id, gone, note, amounts = [] }) =>
    gone
      ? `<order id="${id}" gone="1"/>`
      : `<order id="${id}"><note>${note}</note>${amounts.map((amount) => `<line amount="${amount}"/>`).join('')}</order>`;
  return `<orders>\n${records.map(elementOf).join('\n')}\n</orders>\n`;
}

/** The records that are live after these files in this order. */
export function recordsAfter(files) {
  let live = [];
  for (const { mode, records } of files) {
    const accepted = records.filter((record) => !isRejected(record));
    // A rejected record is not a withdrawn one.
    if (mode === 'replace') live = live.filter(({ id }) => records.some((each) => each.id === id && isRejected(each)));
    if (mode === 'merge') live = live.filter(({ id }) => !accepted.some((record) => record.id === id));
    live = [...live, ...accepted.filter(({ gone }) => !gone)];
  }
  return live;
}

/** Their rows in both tables, sorted. */
export function rowsAfter(files) {
  return recordsAfter(files)
    .flatMap(({ id, note, amounts = [] }) => [`orders ${id} ${note}`, ...amounts.map((each) => `lines ${id} ${each}`)])
    .sort();
}
