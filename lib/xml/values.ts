import { WasmBuffer } from '../wasm/buffer.ts';
import type { Address } from '../wasm/engine.ts';
import { Field, Form } from '../wasm/layout.ts';
import type { Tree } from './tree.ts';

/** Reads the text of a tree's elements and attributes. For an element, that is all the text inside it. */
export class Values {
  private readonly decoded: WasmBuffer;
  /** A stack of texts from the DTD, which are decoded like the document's own. */
  private readonly fromDtd: WasmBuffer;

  constructor(private readonly tree: Tree) {
    const { engine } = tree;
    this.decoded = new WasmBuffer(engine);
    this.fromDtd = new WasmBuffer(engine);
    engine.host.writeEntity = (out, name, length, inAttribute) => {
      const { xml } = tree.doctype.entity(engine.bytes.toString('utf8', name, name + length));
      // A CR in an entity came from a character reference, so it must not be normalised as a line end.
      this.decodeFromDtd(out, xml.replaceAll('\r', inAttribute ? ' ' : '&#13;'), inAttribute === 1);
    };
  }

  /** The text as UTF-8. It is a view, which is good until the tree is next used. */
  bytesOf(node: number): Buffer {
    const { nodes, input } = this.tree;
    if (nodes[node + Field.Form] === Form.Literal)
      return input.contents(nodes[node + Field.ValueStart], nodes[node + Field.ValueEnd]);
    this.decode(node);
    return this.decoded.contents();
  }

  textOf(node: number): string {
    const { bytes, nodes } = this.tree;
    if (nodes[node + Field.Form] !== Form.Literal) return this.bytesOf(node).toString();
    return bytes.toString('utf8', nodes[node + Field.ValueStart], nodes[node + Field.ValueEnd]);
  }

  equals(node: number, expected: Buffer): boolean {
    const { bytes, nodes } = this.tree;
    if (nodes[node + Field.Form] !== Form.Literal) return expected.equals(this.bytesOf(node));
    const start = nodes[node + Field.ValueStart];
    if (nodes[node + Field.ValueEnd] - start !== expected.length) return false;
    for (let index = 0; index < expected.length; index++) if (bytes[start + index] !== expected[index]) return false;
    return true;
  }

  private decode(node: number): void {
    const { tree, decoded } = this;
    const { nodes, doctype, engine, input } = tree;
    const form: Form = nodes[node + Field.Form];
    const isAttribute = form === Form.EscapedAttribute || form === Form.Defaulted;
    const rule =
      isAttribute && doctype.hasAttributeRules
        ? doctype.ruleFor(tree.shapeOf(tree.parentOf(node)).name, tree.shapeOf(node).name)
        : undefined;
    decoded.length = 0;
    if (form === Form.Defaulted) this.decodeFromDtd(decoded.address, rule?.default ?? '', true);
    else
      engine.exports.decode(
        decoded.address,
        input.address,
        nodes[node + Field.ValueStart],
        nodes[node + Field.ValueEnd],
        isAttribute,
      );
    if (!rule?.tokenized) return;
    const tokens = decoded.contents().toString().split(' ');
    decoded.length = 0;
    decoded.appendText(tokens.filter(Boolean).join(' '));
  }

  private decodeFromDtd(out: Address, xml: string, inAttribute: boolean): void {
    const { fromDtd } = this;
    const start = fromDtd.length;
    fromDtd.appendText(xml);
    try {
      this.tree.engine.exports.decode(out, fromDtd.address, start, fromDtd.length, inAttribute);
    } finally {
      fromDtd.length = start;
    }
  }
}
