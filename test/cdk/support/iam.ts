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

  allows(role, action, resource) {
    return statementsOf(this.template, role).some(({ Effect, Action, Resource, ...rest }) => {
      if (Effect !== 'Allow' || Object.keys(rest).length > 0) throw new Error('This evaluates only plain Allows.');
      return matches(Action, action) && matches(Resource, resource);
    });
  }

  authorize(role, action, resource) {
    const isAllowed = this.allows(role, action, resource);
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
