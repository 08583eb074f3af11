/** Answers one of a function's calls to S3 or SQS, with whatever fault is due. */
export async function meddleWithCall(run, worker, call) {
  const { plan, rig } = run;
  if (call.sent) return meddleWithSend(run, worker, call);
  if (call.readsSecret) {
    const SecretString = JSON.stringify({ SITE: rig.supplier.url });
    return call.reply({ status: 200, headers: {}, body: JSON.stringify({ SecretString }) });
  }
  const isPullersWrite = worker.stage === 'puller' && call.method !== 'GET';
  if (isPullersWrite && plan.strikes('puller killed before a write')) return worker.kill();
  if (call.method === 'PUT' && plan.strikes('write to the work bucket refused')) return call.refuse(400);

  const answer = await call.forward();
  if (isPullersWrite && plan.strikes('puller killed after a write')) return worker.kill();
  if (isPullersWrite && plan.strikes("answer to a puller's write lost")) return call.hangUp();
  if (call.bucket === rig.address.uploadBucket && answer.status === 206) {
    if (plan.strikes('body broken off')) return call.breakOff(answer);
    if (plan.strikes('body stalled')) return call.stall(answer);
    if (!plan.isPulled && plan.strikes('object overwritten during a read')) {
      await run.overwrite(call.key);
      return call.breakOff(answer);
    }
  }
  return call.reply(answer);
}

async function meddleWithSend({ plan, delivery }, worker, call) {
  const isSplitter = worker.stage === 'splitter';
  // The SDK repeats a call after a 503, but not after a 400.
  if (plan.strikes('send refused')) return call.refuse(400);
  if (plan.strikes('send throttled')) return call.refuse(503);
  if (isSplitter && plan.strikes('splitter killed before a send')) return worker.kill();

  const answer = await call.forward();
  if (answer.status === 200) delivery.addMessage(call.sent);
  if (isSplitter && plan.strikes('splitter killed after a send')) return worker.kill();
  return plan.strikes('answer to a send lost') ? call.hangUp() : call.reply(answer);
}
