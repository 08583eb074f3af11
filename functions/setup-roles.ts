// The half of database set-up that runs inside the VPC. Its event holds a password, and must never be logged.

import type { Context } from 'aws-lambda';
import { setUpRoles } from '../lib/aws/roles.ts';
import { Database } from '../lib/db/database.ts';
import { isTransientOnAurora } from '../lib/db/server-errors.ts';
import { codeOf, messageOf } from '../lib/errors.ts';
import { type Credentials, databaseTarget } from './support/login.ts';

export interface RolesRequest {
  credentials: Credentials;
  schemas: string[];
}

const LOGIN_AGAIN_MS = 30_000;

export async function handler({ credentials, schemas }: RolesRequest, context: Context): Promise<void> {
  const database = new Database(await databaseTarget(credentials), { purpose: 'setup' });
  // A new cluster's name takes a moment to resolve.
  const isEarly = (error: unknown): boolean => isTransientOnAurora(error) || codeOf(error) === 'ENOTFOUND';
  try {
    const deadline = Date.now() + context.getRemainingTimeInMillis() / 2;
    await database.retry((sql) => setUpRoles(sql, schemas), { deadline }, isEarly);
    // If the new roles have cost the administrator its password, this deploy should say so, and not the next.
    await database.close();
    await database
      .retry(async (sql) => sql`select`, { deadline: Date.now() + LOGIN_AGAIN_MS }, isEarly)
      .catch((error: unknown) => {
        throw new Error(`The administrator cannot log in again now that the roles are made: ${messageOf(error)}`);
      });
  } finally {
    await database.close();
  }
}
