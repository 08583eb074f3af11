// Hands simple paths, such as ../a/b/@c, to the engine, which evaluates all of a table's in one walk.
import type { Path, Step } from '../path/path.ts';
import type { Address } from '../wasm/engine.ts';
import { Node, Result } from '../wasm/layout.ts';
import type { Tree } from '../xml/tree.ts';

/** The levels that every branch of a path starts by going up. Rows that share that ancestor share the path's value. */
export function ascentOf(path: Path): number {
  const ascents = path.map(({ absolute, steps }) => {
    const firstOther = steps.findIndex(({ axis, deep }) => axis !== 'parent' || deep);
    return absolute ? Node.StillOpen : firstOther < 0 ? steps.length : firstOther;
  });
  return Math.min(...ascents);
}

/** Adds what follows a path's ascent to the steps from `start`. Returns its last step, or 0 if it is not simple. */
export function addSteps({ engine, shapes, scopes }: Tree, start: Address, path: Path): Address {
  const [{ absolute, steps: all }] = path;
  const steps = all.slice(ascentOf(path));
  const isSimple = ({ axis, deep, local, predicates }: Step, index: number): boolean =>
    (axis === 'child' || (axis === 'attribute' && index === steps.length - 1)) &&
    !deep &&
    local !== null &&
    predicates.length === 0;
  if (path.length > 1 || absolute || !steps.every(isSimple)) return 0;
  return steps.reduce((parent, { axis, local, uri }) => {
    const isAttribute = axis === 'attribute';
    const namespace = uri === null && !isAttribute ? Result.AnyNamespace : scopes.idOf(uri ?? '');
    return engine.exports.addStep(parent, shapes.idOfName(local as string), isAttribute, namespace);
  }, start);
}
