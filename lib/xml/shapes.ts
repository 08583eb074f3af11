import type { Engine } from '../wasm/engine.ts';
import { Result, ShapeFlag } from '../wasm/layout.ts';
import { isName } from './bytes.ts';

/**
 * One distinct path from the root, such as /a/b/@c. Every node points to its shape, so names are decoded and checked
 * once for each path and not once for each node.
 */
export interface Shape {
  readonly id: number;
  readonly parent: number;
  readonly isAttribute: boolean;
  readonly name: string;
  readonly prefix: string;
  readonly local: string;
  /** For a namespace declaration, the prefix that it binds. */
  readonly declares: string | undefined;
}

/** Interns a string by using it as a property key. V8 then compares it by address, which is faster. */
export function intern(text: string): string {
  return Object.keys({ [text]: true })[0];
}

function shapeNamed(id: number, parent: number, isAttribute: boolean, name: string): Shape {
  const colon = name.indexOf(':');
  const prefix = intern(colon < 0 ? '' : name.slice(0, colon));
  const local = intern(name.slice(colon + 1));
  const isDeclaration = isAttribute && (prefix === 'xmlns' || name === 'xmlns');
  return {
    id,
    parent,
    isAttribute,
    name: intern(name),
    prefix,
    local,
    declares: isDeclaration ? prefix && local : undefined,
  };
}

function flagsOf({ declares, prefix, local, isAttribute }: Shape): number {
  if (declares !== undefined) return ShapeFlag.Declaration;
  if (prefix === '') return 0;
  return isAttribute && local === 'nil' ? ShapeFlag.Prefixed | ShapeFlag.MaybeNil : ShapeFlag.Prefixed;
}

/** All the shapes seen so far. The engine finds them by their bytes, and calls back for each new one. */
export class Shapes {
  /** By id. Shape 0 is the document. */
  readonly all: Shape[] = [shapeNamed(0, 0, false, '')];
  private readonly nameIds = new Map<string, number>();

  constructor(private readonly engine: Engine) {
    engine.exports.keepShapes(1);
    engine.host.addShape = (parent, isAttribute, start, length) => {
      const name = engine.bytes.toString('utf8', start, start + length);
      if (!isName(name)) return Result.BadName;
      const shape = shapeNamed(this.all.length, parent, isAttribute === 1, name);
      this.all.push(shape);
      return (this.knownIdOfName(shape.local) << ShapeFlag.Bits) | flagsOf(shape);
    };
  }

  /** Gives a local name an id, by which the engine can match it. Call it before anything is scanned. */
  idOfName(local: string): number {
    if (!this.nameIds.has(local)) this.nameIds.set(local, this.nameIds.size + 1);
    return this.nameIds.get(local) as number;
  }

  /** 0 for a name that has no id. */
  knownIdOfName(local: string): number {
    return this.nameIds.get(local) ?? 0;
  }

  /** Forgets all but the first `count` shapes. No node may still point to the others. */
  truncate(count: number): void {
    this.all.splice(count);
    this.engine.exports.keepShapes(count);
    this.engine.exports.forgetPieces();
  }

  pathOf(shape: Shape): string {
    if (shape.id === 0) return '';
    return `${this.pathOf(this.all[shape.parent])}/${shape.isAttribute ? '@' : ''}${shape.name}`;
  }
}
