// The standard XML tools that a feed can run on each record. Each library takes time and memory to load, so only a feed
// that uses it does.
import type { CheckRules } from './schematron.ts';
import type { Queries } from './xquery.ts';
import type { Validate } from './xsd.ts';
import type { Reshape } from './xslt.ts';

/** The part of a feed that names tools. */
export interface ToolSettings {
  /** The schema's files by relative path, the main one first. */
  xsd?: [path: string, text: string][];
  /** The text of the rules. */
  schematron?: string;
  /** The style sheet, compiled for SaxonJS. */
  xslt?: string;
  tables: { columns: { xquery?: string }[] }[];
}

export interface RecordTools {
  validate: Validate | undefined;
  checkRules: CheckRules | undefined;
  reshape: Reshape | undefined;
  Queries: typeof Queries | undefined;
}

export async function toolsFor({ xsd, schematron, xslt, tables }: ToolSettings): Promise<RecordTools> {
  const hasQueries = tables.some(({ columns }) => columns.some(({ xquery }) => xquery !== undefined));
  return {
    validate: xsd && (await import('./xsd.ts')).xsdValidator(xsd),
    checkRules: schematron === undefined ? undefined : (await import('./schematron.ts')).ruleChecker(schematron),
    reshape: xslt === undefined ? undefined : (await import('./xslt.ts')).reshaper(xslt),
    Queries: hasQueries ? (await import('./xquery.ts')).Queries : undefined,
  };
}
