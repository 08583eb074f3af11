import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { folderWith } from './files.ts';

/** Checks programs against the built package, as a user's compiler would. */
export function typeCheck(programs) {
  const files = Object.fromEntries(programs.map((text, index) => [`program-${index}.mts`, text]));
  const cwd = folderWith({ ...files, 'node_modules/.keep': '' });
  for (const name of ['@types', '@aws-sdk', 'aws-cdk-lib', 'postgres'])
    symlinkSync(resolve('node_modules', name), join(cwd, 'node_modules', name));
  symlinkSync(resolve('.'), join(cwd, 'node_modules/xmlsluice'));
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  const { status, stdout } = spawnSync(resolve('node_modules/.bin/tsc'), [...flags, ...Object.keys(files)], {
    cwd,
    encoding: 'utf8',
  });
  return { status, stdout };
}
