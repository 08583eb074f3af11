import type { SettingName } from '../../lib/aws/contract.ts';

export function optionalSetting(name: SettingName): string | undefined {
  return process.env[name] || undefined;
}

export function setting(name: SettingName): string {
  const value = optionalSetting(name);
  if (value === undefined) throw new Error(`The environment variable ${name} is not set. Deploy the stack again.`);
  return value;
}
