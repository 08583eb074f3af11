import { printable } from '../../lib/text.ts';

/** Lines up rows of cells. A column whose cells are numbers is set to the right. */
export function tabulate(cells: string[][], indent = ''): string[] {
  const rows = cells.map((row) => row.map(printable));
  const columns = (rows[0] ?? []).map((_, index) => ({
    width: rows.reduce((widest, row) => Math.max(widest, row[index].length), 0),
    isNumeric: rows.slice(rows.length > 1 ? 1 : 0).every((row) => /^(?:-?[\d,.]+(?: rows?| s)?)?$/.test(row[index])),
  }));
  const pad = (cell: string, index: number): string =>
    columns[index].isNumeric ? cell.padStart(columns[index].width) : cell.padEnd(columns[index].width);
  return rows.map((row) => (indent + row.map(pad).join('  ')).trimEnd());
}

export function formatDuration(seconds: number): string {
  if (seconds < 100) return `${seconds.toFixed(1)} s`;
  return `${Math.floor(Math.round(seconds) / 60)} min ${Math.round(seconds) % 60} s`;
}
