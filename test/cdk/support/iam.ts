import { statementsOf } from './synth.ts';

const matches = (patterns, text) =>
  [patterns].flat().some((pattern) => {
    const parts = pattern.split('*').map((part) => part.replace(/[^\w]/g, '\\$&'));
    return new RegExp(`^${parts.join('.*')}$`).test(text);
  });

/** Decides calls by a resolved template's policies, and remembers them. A role's id is its access key. */
export class Iam {
  template;
  calls = [];

  allows(role, action, resource, context = {}) {
    return statementsOf(this.template, role).some(
      ({ Effect, Action, Resource, Condition: { StringEquals = {}, ...others } = {}, ...rest }) => {
        if (Effect !== 'Allow' || Object.keys({ ...rest, ...others }).length > 0)
          throw new Error('This evaluates only Allows, with StringEquals.');
        if (Object.entries(StringEquals).some(([key, value]) => context[key] !== value)) return false;
        return matches(Action, action) && matches(Resource, resource);
      },
    );
  }

  authorize(role, action, resource, context) {
    const isAllowed = this.allows(role, action, resource, context);
    this.calls.push({ role, action, resource, isAllowed });
    return isAllowed;
  }

  /** Each pair of action and resource that a role is granted and has never used. */
  unused(role) {
    const isUsed = (action, resource) =>
      this.calls.some((call) => call.role === role && call.action === action && matches(resource, call.resource));
    return statementsOf(this.template, role).flatMap(({ Action, Resource }) =>
      [Action]
        .flat()
        .flatMap((action) => [Resource].flat().flatMap((on) => (isUsed(action, on) ? [] : `${action} ${on}`))),
    );
  }
}
