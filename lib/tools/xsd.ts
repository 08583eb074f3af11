// Validates records against the feed's XML Schema, with libxml2.
import {
  XmlBufferInputProvider,
  XmlDocument,
  XmlLibError,
  XsdValidator,
  xmlCleanupInputProvider,
  xmlRegisterInputProvider,
} from 'libxml2-wasm';
import { LineError, LoadError, messageOf } from '../errors.ts';

/** Throws a RecordError if a record's markup, whose element has this local name, is not valid. */
export type Validate = (markup: string, name: string) => void;

const XS = { xs: 'http://www.w3.org/2001/XMLSchema' };

export function xsdValidator(files: [path: string, text: string][]): Validate {
  const validators = new Map<string, XsdValidator>();
  return (markup, name) => {
    const validator = validators.get(name) ?? compile(files, name);
    validators.set(name, validator);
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
  };
}

/** Compiles the schema. libxml2 gets its files from memory, and cannot open any others. */
function compile(files: [string, string][], record: string): XsdValidator {
  try {
    const texts = withGlobalElement(
      files.map(([path, text]) => [path, text.replace(/^\s*<\?xml\s.*?\?>/s, '')]),
      record,
    );
    xmlRegisterInputProvider(
      new XmlBufferInputProvider(Object.fromEntries(texts.map(([path, text]) => [path, Buffer.from(text)]))),
    );
    const [[url, main]] = texts;
    return XsdValidator.fromDoc(XmlDocument.fromString(main, { url }));
  } catch (error) {
    throw new LoadError(
      `The feed's xsd, ${files[0][0]}, cannot be used: ${messageOf(error).trim()} Fix it, or remove \`xsd\`.`,
    );
  } finally {
    xmlCleanupInputProvider();
  }
}

/**
 * Copies the record's declaration to the top level of the schema, if it is not there. Validating one record by itself
 * needs that, but most schemas declare it inside the root's type.
 */
function withGlobalElement(files: [string, string][], name: string): [string, string][] {
  const documents = files.map(([, text]) => XmlDocument.fromString(text));
  try {
    const declaration = `xs:element[@name='${name}']`;
    if (documents.some((document) => document.get(`/xs:schema/${declaration}`, XS))) return files;
    const holder = documents.findIndex((document) => document.get(`//${declaration}`, XS));
    return files.map(([path, text], index) => {
      if (index !== holder) return [path, text];
      const local = String(documents[index].get(`//${declaration}`, XS));
      const global = local.replace(/^<[^>]*/, (tag) => tag.replace(/\s(?:minOccurs|maxOccurs|form)="[^"]*"/g, ''));
      return [path, text.replace(/<\/(?:[\w.-]+:)?schema\s*>(?!.*schema\s*>)/s, (end) => global + end)];
    });
  } finally {
    for (const document of documents) document.dispose();
  }
}
