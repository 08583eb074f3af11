// Lambda and SQS at their worst: any order, any delay, more than once, and at last to the dead letters.
import { setTimeout as sleep } from 'node:timers/promises';
import { SendMessageCommand } from '@aws-sdk/client-sqs';

export const STAGE_OF_QUEUE = { split: 'splitter', batch: 'loader', publish: 'publisher', pull: 'puller' };
const TRIES = 3;
const REDELIVERY_MS = 100;
const MAX_DELAY_MS = 600;

export class Delivery {
  /** How many are waiting to be redriven. */
  deadLetters = 0;
  /** What handlers threw, to explain a run that fails. */
  failures = [];
  #ready = [];
  #postponed = [];
  #tasks = new Set();
  #errors = [];

  constructor(rig, plan, random) {
    Object.assign(this, { rig, plan, random });
  }

  addEvent(event) {
    this.#add({ kind: 'event', queue: 'split', event, body: JSON.stringify({ requestPayload: event }) });
  }

  /** Lets the puller's delays run out. Returns how many messages had one. */
  sendPostponed() {
    const messages = this.#postponed.splice(0);
    for (const message of messages) this.addMessage(message);
    return messages.length;
  }

  addMessage({ QueueUrl, MessageBody: body, DelaySeconds }) {
    if (DelaySeconds && QueueUrl === this.rig.address.pull.queue)
      return void this.#postponed.push({ QueueUrl, MessageBody: body });
    const [queue] = Object.entries(this.rig.address.queues).find(([, url]) => url === QueueUrl);
    this.#add({ kind: 'message', queue, event: { Records: [{ eventSource: 'aws:sqs', body }] }, body });
  }

  /** Keeps the run from counting as settled until this has ended. */
  waitFor(promise) {
    const task = promise.catch((error) => this.#errors.push(error)).finally(() => this.#tasks.delete(task));
    this.#tasks.add(task);
  }

  /** Waits until nothing is queued or running. */
  async settle() {
    while (this.#tasks.size > 0) await Promise.all(this.#tasks);
    if (this.#errors.length > 0) throw this.#errors[0];
  }

  #add(item) {
    const { plan, random } = this;
    const { kind } = item;
    const delay = () => random.below(MAX_DELAY_MS);
    const isThrottled = plan.strikes(`${kind} dead-lettered`);
    this.#offer({ ...item, tries: 0, isThrottled }, plan.strikes(`${kind} delayed`) ? delay() : 0);
    if (plan.strikes(`${kind} repeated`)) this.#offer({ ...item, tries: 0 }, random.chance(60) ? 0 : delay());
  }

  #offer(item, delayMs) {
    this.waitFor(
      sleep(delayMs)
        .then(() => this.#ready.push(item))
        .then(() => this.#dispatch()),
    );
  }

  #dispatch() {
    for (const worker of this.rig.workers) {
      const offered = this.#ready.filter(({ queue }) => STAGE_OF_QUEUE[queue] === worker.stage);
      if (worker.isBusy || offered.length === 0) continue;
      const item = this.random.pick(offered);
      if (item !== offered[0]) this.plan.note('messages reordered');
      this.#ready.splice(this.#ready.indexOf(item), 1);
      this.waitFor(this.#deliver(worker, item).then(() => this.#dispatch()));
    }
  }

  /** A visibility timeout outlasts the copying that totals wait for, however slow the machine is. */
  async #redeliver(item) {
    const isCopying = () =>
      this.rig.workers.some(({ stage, isBusy }) => isBusy && stage !== 'publisher' && stage !== 'puller');
    do await sleep(item.isThrottled ? 0 : REDELIVERY_MS);
    while (item.queue === 'publish' && isCopying());
    this.#offer(item, 0);
  }

  async #deliver(worker, item) {
    const failure = item.isThrottled ? 'Throttled' : await worker.invoke(item.event);
    if (failure === undefined) return;
    this.failures.push(`${worker.stage}: ${failure.split('\n')[0]}`);
    if (++item.tries < TRIES) return this.waitFor(this.#redeliver(item));
    const { emulator, address } = this.rig;
    await emulator.sqs.send(
      new SendMessageCommand({ QueueUrl: address.deadLetters[item.queue], MessageBody: item.body }),
    );
    this.deadLetters++;
  }
}
