// What each mode means. Other code asks these questions, and does not compare modes itself.

export const MODES = ['replace', 'append', 'merge'] as const;
export type Mode = (typeof MODES)[number];

/** A full file takes the place of all live rows. Any other file is an update. */
export function isFullFile(mode: Mode): boolean {
  return mode === 'replace';
}

/** Whether each record replaces or deletes the live rows that have its `merge.key`. */
export function usesRecordKeys(mode: Mode): boolean {
  return mode === 'merge';
}

/** Whether a file only adds rows. Two such files give the same result in either order. */
export function onlyAdds(mode: Mode): boolean {
  return mode === 'append';
}

/** The mode in which a published load's rejects are loaded again, once they are fixed. */
export function modeForRejects(mode: Mode): Mode {
  return isFullFile(mode) ? 'append' : mode;
}
