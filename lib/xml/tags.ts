import { WasmBuffer } from '../wasm/buffer.ts';
import { Field, Form, ReadState, Result, State } from '../wasm/layout.ts';
import { trimSpace } from './bytes.ts';
import { SCHEMA_INSTANCE } from './scopes.ts';
import type { Tree } from './tree.ts';
import { XmlError } from './xml-error.ts';

/** Does for a start tag what the engine leaves to its host: namespace declarations, the DTD's rules and xsi:nil. */
export class TagFinisher {
  /** The declarations of the tag that is being scanned. */
  private declared: Map<string, string> | undefined;
  private readonly name: WasmBuffer;

  /** `onDefault` is told the size of each attribute that the DTD adds. */
  constructor(
    private readonly tree: Tree,
    private readonly onDefault: (bytes: number, offset: number) => void,
  ) {
    const { engine, scopes, shapes } = tree;
    this.name = new WasmBuffer(engine);
    engine.host.declareNamespace = (attribute) => this.declare(attribute);
    engine.host.finishTag = (element, offset) => this.finish(element, offset);
    engine.host.checkAliases = (element) => this.checkAliases(element);
    engine.host.resolvePrefix = (shape, scope) => {
      const uri = scopes.resolve(scope, shapes.all[shape].prefix);
      return uri === undefined ? Result.Undeclared : scopes.idOf(uri);
    };
  }

  /** A scan that failed may have left a tag unfinished. */
  reset(): void {
    this.declared = undefined;
  }

  private declare(attribute: number): void {
    const { tree } = this;
    const prefix = tree.shapeOf(attribute).declares ?? '';
    const uri = tree.values.textOf(attribute);
    if (prefix !== '' && uri === '')
      throw new XmlError(`Not well-formed: xmlns:${prefix} is empty.`, tree.nodes[attribute + Field.Start]);
    this.declared ??= new Map();
    this.declared.set(prefix, uri);
  }

  private finish(element: number, offset: number): void {
    const { tree } = this;
    const { scopes } = tree;
    if (tree.doctype.hasAttributeRules) this.applyRules(element, offset);
    if (this.declared) {
      tree.nodes[element + Field.Scope] = scopes.enter(tree.nodes[element + Field.Scope], this.declared);
      tree.state[State.HasAliases] = Number(scopes.hasAliases);
      this.declared = undefined;
    }
    for (let node = element + Field.Width; node < tree.end; node += Field.Width) {
      const { local, prefix } = tree.shapeOf(node);
      if (
        local !== 'nil' ||
        prefix === '' ||
        scopes.resolve(tree.nodes[element + Field.Scope], prefix) !== SCHEMA_INSTANCE
      )
        continue;
      tree.markAs(node, ReadState.Read);
      if (['true', '1'].includes(trimSpace(tree.values.textOf(node)))) tree.nodes[element + Field.Form] = Form.Nil;
    }
  }

  private applyRules(element: number, offset: number): void {
    const { tree } = this;
    const rules = tree.doctype.rulesFor(tree.shapeOf(element).name);
    if (rules.size === 0) return;
    const written = new Set<string>();
    for (let node = element + Field.Width; node < tree.end; node += Field.Width) {
      const { name } = tree.shapeOf(node);
      written.add(name);
      if (rules.get(name)?.tokenized) tree.nodes[node + Field.Form] = Form.EscapedAttribute;
    }
    for (const { name, default: value } of rules.values()) {
      if (value === null || written.has(name)) continue;
      this.onDefault(tree.doctype.sizeOfDefault(value), offset);
      this.addDefault(element, name, offset);
    }
  }

  private addDefault(element: number, name: string, offset: number): void {
    const { tree } = this;
    const { exports } = tree.engine;
    this.name.length = 0;
    this.name.appendText(name);
    const shape =
      tree.shapes.all[exports.findShape(tree.nodes[element + Field.Shape], true, this.name.start, this.name.length)];
    if (shape.declares !== undefined && this.declared?.has(shape.declares)) return;
    const node = tree.end;
    exports.makeRoom(node, offset);
    const { nodes } = tree;
    nodes[node + Field.Shape] = shape.id;
    nodes[node + Field.Name] = tree.shapes.knownIdOfName(shape.local);
    nodes[node + Field.Namespace] = 0;
    nodes[node + Field.Parent] = element;
    nodes[node + Field.Start] = offset;
    nodes[node + Field.Form] = Form.Defaulted;
    if (shape.declares === undefined) tree.state[State.End] += Field.Width;
    else this.declare(node);
  }

  private checkAliases(element: number): void {
    const { tree } = this;
    const seen = new Set<string>();
    for (let node = element + Field.Width; node < tree.end; node += Field.Width) {
      const { name, local } = tree.shapeOf(node);
      const expanded = `${local} ${tree.nodes[node + Field.Namespace]}`;
      if (seen.has(expanded))
        throw new XmlError(
          `Not well-formed: ${name} is repeated under another prefix.`,
          tree.nodes[node + Field.Start],
        );
      seen.add(expanded);
    }
  }
}
