// A queue of jobs in a sublevel. Its head is found by a scan from the start, which has to get past the deleted jobs.

import { presentKey, valueAt } from '../data.js'
import { check } from '../workloads.js'

const push = (run) => run.jobs.put(presentKey(run.ends.tail), { payload: valueAt(run.ends.tail++) })

async function take(run) {
  const [[key, job]] = await run.jobs.iterator({ limit: 1 }).all()
  check(key, presentKey(run.ends.head))
  check(job.payload, valueAt(run.ends.head++))
  await run.jobs.del(key)
}

export const queue = {
  title: 'a queue',
  share: 1 / 1000,
  prepare: () => ({ ends: { head: 0, tail: 0 } }),
  sublevels: (level) => ({ jobs: level.sublevel('jobs', { valueEncoding: 'json' }) }),
  load: {
    async fill(run) {
      while (run.ends.tail < run.size) await push(run)
    },
  },
  workloads: {
    step: {
      title: 'push, read the head, delete it',
      async call(run) {
        await push(run)
        await take(run)
      },
    },
  },
  async verify({ jobs, ends }) {
    const waiting = Array.from({ length: ends.tail - ends.head }, (_, i) => presentKey(ends.head + i))
    check((await jobs.keys().all()).join(), waiting.join())
  },
}
