// The standard XML tools that a feed can run on each record. Each library takes time and memory to load, so only a feed
// that uses it does.
import type { RuleSet } from './rule-set.ts';
import type { CheckRules } from './schematron.ts';
import { ToolLog } from './tool-usage.ts';
import type { Queries } from './xquery.ts';
import type { Validate } from './xsd.ts';
import type { Reshape } from './xslt.ts';

/** The part of a feed that names tools. */
export interface ToolSettings {
  /** The schema's files by relative path, the main one first. */
  xsd?: [path: string, text: string][];
  schematron?: RuleSet;
  /** The style sheet, compiled for SaxonJS. */
  xslt?: string;
  tables: { columns: { xquery?: string }[] }[];
}

export interface RecordTools {
  log: ToolLog;
  validate: Validate | undefined;
  checkRules: CheckRules | undefined;
  reshape: Reshape | undefined;
  Queries: typeof Queries | undefined;
}

export function hasQueries({ tables }: ToolSettings): boolean {
  return tables.some(({ columns }) => columns.some(({ xquery }) => xquery !== undefined));
}

export async function toolsFor(settings: ToolSettings): Promise<RecordTools> {
  const { xsd, schematron, xslt } = settings;
  const log = new ToolLog();
  return {
    log,
    validate: xsd && (await import('./xsd.ts')).xsdValidator(xsd),
    checkRules: schematron && (await import('./schematron.ts')).ruleChecker(schematron, log),
    reshape: xslt === undefined ? undefined : (await import('./xslt.ts')).reshaper(xslt),
    Queries: hasQueries(settings) ? (await import('./xquery.ts')).Queries : undefined,
  };
}
