// Exceptions to cdk-nag's rules. They are plain metadata, so nothing here depends on cdk-nag.
import { Stack, Validations } from 'aws-cdk-lib';
import type { IConstruct } from 'constructs';

/** `reasons` maps a rule, such as `S1`, to why it does not apply. */
export function acknowledge(scope: IConstruct, reasons: Record<string, string>): void {
  for (const [rule, reason] of Object.entries(reasons))
    Validations.of(scope).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}

/** Allows the wildcard in this ARN only, so that cdk-nag still reports any other. */
export function acknowledgeWildcard(scope: IConstruct, arn: string, reason: string): void {
  acknowledge(scope, { [`IAM5[Resource::${formatReference(Stack.of(scope).resolve(arn))}]`]: reason });
}

type Reference = string | { Ref?: string; 'Fn::GetAtt'?: string[]; 'Fn::Join'?: [string, Reference[]] };

/** Formats a resolved CloudFormation value as cdk-nag does in the id of a finding. */
function formatReference(value: Reference): string {
  if (typeof value === 'string') return value;
  const join = value['Fn::Join'];
  return join ? join[1].map(formatReference).join(join[0]) : `<${value.Ref ?? value['Fn::GetAtt']?.join('.')}>`;
}
