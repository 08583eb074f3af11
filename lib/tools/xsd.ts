// Validates each record against the declaration that the feed's XML Schema has at its path, with libxml2.
import {
  XmlBufferInputProvider,
  XmlDocument,
  XmlLibError,
  XsdValidator,
  xmlCleanupInputProvider,
  xmlRegisterInputProvider,
} from 'libxml2-wasm';
import { type Document, type Element, parseXmlDocument } from 'slimdom';
import { LineError, LoadError, messageOf } from '../errors.ts';
import { Field, Node } from '../wasm/layout.ts';
import { attributesOf, escapeText, markupOf } from '../xml/markup.ts';
import { SCHEMA_INSTANCE } from '../xml/scopes.ts';
import type { Tree } from '../xml/tree.ts';
import { XS } from '../xquery/query-text.ts';
import { ancestorsOf, descendantsOf, isElement, XMLNS } from '../xquery/record-nodes.ts';
import { type Component, Declarations, isGlobal, type PathStep } from './xsd-declarations.ts';

/** Throws a RecordError if the record is not valid. */
export type Validate = (tree: Tree, record: number) => void;

type Files = [path: string, text: string][];
type Check = (markup: string) => void;

/** libxml2 starts only from a top-level element. So a nested declaration is copied into one of this name. */
const WRAPPER = 'xmlsluice-record';
const MAX_PATHS = 1000;

export function xsdValidator(written: Files): Validate {
  const files: Files = written.map(([path, text]) => [path, text.replace(/^\s*<\?xml\s.*?\?>/s, '')]);
  const checkGlobal = compile(files);
  const declarations = new Declarations(
    new Map(files.map(([path, text]) => [path, parseXmlDocument(text).documentElement as Element])),
  );
  const byDeclaration = new Map<string, Check>();
  const byPath = new Map<string, Check>();

  function checkFor(path: PathStep[]): Check {
    const declaration = declarations.at(path);
    if (isGlobal(declaration)) return checkGlobal;
    const schema = withWrapper(declaration);
    const key = `${declaration.target} ${schema}`;
    const check =
      byDeclaration.get(key) ?? compile(files.map(([name, text]) => [name, name === declaration.file ? schema : text]));
    byDeclaration.set(key, check);
    const tag = declaration.target ? `${WRAPPER}:${WRAPPER}` : WRAPPER;
    const namespace = declaration.target && ` xmlns:${WRAPPER}="${escapeText(declaration.target)}"`;
    return (markup) => check(`<${tag}${namespace}>${markup}</${tag}>`);
  }

  return (tree, record) => {
    const path = pathTo(tree, record);
    const key = JSON.stringify(path);
    const check = byPath.get(key) ?? checkFor(path);
    if (byPath.size < MAX_PATHS) byPath.set(key, check);
    // A value of the type xs:QName may use any prefix.
    check(markupOf(tree, record, { allNamespaces: true }));
  };
}

function pathTo(tree: Tree, node: number): PathStep[] {
  if (node === Node.Document) return [];
  const step: PathStep = { uri: tree.namespaceOf(node), local: tree.shapeOf(node).local };
  for (const attribute of attributesOf(tree, node)) {
    if (tree.shapeOf(attribute).local !== 'type' || tree.namespaceOf(attribute) !== SCHEMA_INSTANCE) continue;
    const [local, prefix = ''] = tree.values.textOf(attribute).trim().split(':').reverse();
    step.type = { uri: new Map(tree.scopes.bindings(tree.nodes[node + Field.Scope])).get(prefix) ?? '', local };
  }
  return [...pathTo(tree, tree.parentOf(node)), step];
}

/** The text of the declaration's file, with a top-level element that holds only a copy of it. */
function withWrapper({ node }: Component): string {
  const document = node.ownerDocument as Document;
  const schema = document.documentElement?.cloneNode(true) as Element;
  const copy = node.cloneNode(true);
  for (const name of ['minOccurs', 'maxOccurs', ...(copy.localName === 'any' ? ['namespace'] : [])])
    copy.removeAttribute(name);
  for (const { namespaceURI, name, value } of ancestorsOf(node)
    .filter(isElement)
    .flatMap(({ attributes }) => attributes))
    if (namespaceURI === XMLNS && !copy.hasAttribute(name)) copy.setAttributeNS(XMLNS, name, value);
  renameConstraints(descendantsOf(copy, [copy]).filter(isElement));
  const [wrapper, type, sequence] = ['element', 'complexType', 'sequence'].map((name) =>
    document.createElementNS(XS, schema.prefix ? `${schema.prefix}:${name}` : name),
  );
  wrapper.setAttribute('name', WRAPPER);
  schema.appendChild(wrapper).appendChild(type).appendChild(sequence).append(copy);
  return schema.outerHTML;
}

/** Ids, and the names of keys, must not occur twice in a schema. */
function renameConstraints(copies: Element[]): void {
  const constraints = copies.filter(({ localName }) => ['key', 'keyref', 'unique'].includes(localName));
  const names = constraints.map((each) => each.getAttribute('name'));
  for (const each of copies) each.removeAttribute('id');
  for (const each of constraints) {
    each.setAttribute('name', `${each.getAttribute('name')}.record`);
    const refer = each.getAttribute('refer');
    if (refer && names.includes(refer.replace(/.*:/, ''))) each.setAttribute('refer', `${refer}.record`);
  }
}

/** libxml2 gets the files from memory, and cannot open any others. */
function compile(files: Files): Check {
  const [[url, main]] = files;
  try {
    xmlRegisterInputProvider(
      new XmlBufferInputProvider(Object.fromEntries(files.map(([path, text]) => [path, Buffer.from(text)]))),
    );
    const validator = XsdValidator.fromDoc(XmlDocument.fromString(main, { url }));
    return (markup) => validate(validator, markup);
  } catch (error) {
    throw new LoadError(
      `The feed's xsd, ${url}, cannot be used: ${messageOf(error).trim()} Fix it, or remove \`xsd\`.`,
    );
  } finally {
    xmlCleanupInputProvider();
  }
}

function validate(validator: XsdValidator, markup: string): void {
  let document: XmlDocument | undefined;
  try {
    document = XmlDocument.fromString(markup);
    validator.validate(document);
  } catch (error) {
    if (!(error instanceof XmlLibError)) throw error;
    const [first] = error.details;
    throw new LineError(
      `Not valid by the XSD: ${(first ?? error).message.trim()}`,
      Math.max(0, (first?.line ?? 1) - 1),
    );
  } finally {
    document?.dispose();
  }
}
