// The standard XML tools that a feed can run on each record. Each library takes time and memory to load, so only a feed
// that uses it does.
import type { Feed } from '../feed/feed.ts';
import type { CheckRules } from './schematron.ts';
import type { Queries } from './xquery.ts';
import type { Validate } from './xsd.ts';
import type { Reshape } from './xslt.ts';

export interface RecordTools {
  validate: Validate | undefined;
  checkRules: CheckRules | undefined;
  reshape: Reshape | undefined;
  Queries: typeof Queries | undefined;
}

export async function toolsFor({ xsd, schematron, xslt, tables }: Feed): Promise<RecordTools> {
  const hasQueries = tables.some(({ columns }) => columns.some(({ xquery }) => xquery !== undefined));
  return {
    validate: xsd && (await import('./xsd.ts')).xsdValidator(xsd),
    checkRules: schematron === undefined ? undefined : (await import('./schematron.ts')).ruleChecker(schematron),
    reshape: xslt === undefined ? undefined : (await import('./xslt.ts')).reshaper(xslt),
    Queries: hasQueries ? (await import('./xquery.ts')).Queries : undefined,
  };
}
