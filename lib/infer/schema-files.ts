// Parses an XML Schema's files, and finds its definitions by name.
import sax from 'sax';
import { FeedError } from '../errors.ts';
import { readWithIncludes } from '../feed/attachments.ts';
import { quote } from '../text.ts';

export const XSD_NAMESPACE = 'http://www.w3.org/2001/XMLSchema';

export interface SchemaNode {
  /** Its local name, such as `element` or `sequence`. */
  kind: string;
  attributes: Record<string, string | undefined>;
  children: SchemaNode[];
  namespaces: Record<string, string>;
  /** The `schema` element of its file. */
  schema: SchemaNode;
}

export class SchemaFiles {
  /** The `schema` elements, the main one first. */
  readonly schemas: SchemaNode[];
  private readonly byName = new Map<string | undefined, SchemaNode[]>();

  constructor(path: string) {
    this.schemas = readWithIncludes(path).map(([name, text]) => parse(name, text));
    for (const node of this.schemas.flatMap(({ children }) => children))
      this.byName.set(node.attributes.name, [...(this.byName.get(node.attributes.name) ?? []), node]);
  }

  globals(kind: string): SchemaNode[] {
    return this.schemas.flatMap(({ children }) => children.filter((child) => child.kind === kind));
  }

  /** The top-level definition that an attribute of `node` names. Undefined for one of XML Schema's own. */
  find(node: SchemaNode, attribute: string, kinds: string[]): SchemaNode | undefined {
    const found = this.lookUp(node, attribute, kinds);
    if (found !== null) return found;
    throw new FeedError(
      `The schema names ${quote(node.attributes[attribute] ?? '')} but does not define it. Include or import the local file that does.`,
    );
  }

  /** Like `find`, but null if there is no such definition. */
  lookUp(node: SchemaNode, attribute: string, kinds: string[]): SchemaNode | undefined | null {
    const name = node.attributes[attribute] ?? '';
    const [prefix, local] = name.includes(':') ? name.split(':') : ['', name];
    const uri = node.namespaces[prefix] ?? '';
    if (uri === XSD_NAMESPACE || prefix === 'xml') return undefined;
    const named = (this.byName.get(local) ?? []).filter(({ kind }) => kinds.includes(kind));
    // A file with no target namespace takes that of the file that includes it.
    const found = [uri, undefined].flatMap((target) =>
      named.filter(({ schema }) => schema.attributes.targetNamespace === target),
    );
    return found[0] ?? null;
  }
}

function parse(name: string, text: string): SchemaNode {
  const parser = sax.parser(true, { xmlns: true });
  const open: SchemaNode[] = [];
  let schema: SchemaNode | undefined;
  parser.onerror = (error) => {
    throw new FeedError(`${name}, line ${parser.line + 1}: ${error.message.split('\n')[0]}. Correct the schema.`);
  };
  parser.onopentag = (node) => {
    const tag = node as sax.QualifiedTag;
    const attributes = Object.fromEntries(Object.values(tag.attributes).map((each) => [each.name, each.value]));
    const namespaces = { ...open.at(-1)?.namespaces, ...tag.ns };
    const created = { kind: tag.uri === XSD_NAMESPACE ? tag.local : '', attributes, children: [], namespaces };
    const added: SchemaNode = Object.assign(created, { schema: schema as SchemaNode });
    schema ??= Object.assign(added, { schema: added });
    open.at(-1)?.children.push(added);
    open.push(added);
  };
  parser.onclosetag = () => void open.pop();
  parser.write(text).close();
  if (schema?.kind !== 'schema')
    throw new FeedError(`${name} is not an XML Schema. Give --xsd a file whose root is xs:schema.`);
  return schema;
}
