import { expect, test } from 'vitest';
import { schedulesOf } from '../../cdk/schedules.ts';
import { orderFeed } from '../faults/feeds.ts';

const expressionsOf = (schedule) =>
  schedulesOf(orderFeed('shop', { source: { url: 'https://example.org/a.xml', schedule } })).map(
    ({ expressionString }) => expressionString,
  );

test.each([
  [undefined, ['rate(1 day)']],
  ['6h', ['rate(6 hours)']],
  ['1m', ['rate(1 minute)']],
  ['30 2 * * *', ['cron(30 2 * * ? *)']],
  ['*/20 8-17 * * 1-5', ['cron(0,20,40 8-17 ? * 2-6 *)']],
  ['0 0 * * 0', ['cron(0 0 ? * 1 *)']],
  ['0 0 * * 6-7', ['cron(0 0 ? * 1,7 *)']],
  ['0 22-1 * * fri-mon', ['cron(0 0-1,22-23 ? * 1-2,6-7 *)']],
  ['5/30 0 */10 jan,nov-dec *', ['cron(5,35 0 1,11,21,31 1,11-12 ? *)']],
  ['0 4 1 * sun', ['cron(0 4 1 * ? *)', 'cron(0 4 ? * 1 *)']],
])('the schedule %s is %j', (schedule, expressions) => {
  expect(expressionsOf(schedule)).toEqual(expressions);
});

test('days that versions of cron read differently are refused', () => {
  expect(() => expressionsOf('0 0 */2 * mon')).toThrow('write * for one of the two day fields');
});
