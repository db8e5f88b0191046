// Bytes written for each byte given, for data that doesn't compress: 400 MB at the default size, in entries of 1,000 bytes.

import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { KEY_BYTES, noise, shuffled } from '../data.js'
import { writtenBytes } from '../host.js'
import { load, overfill, reopen, wastedReads } from '../loading.js'

const ENTRY_BYTES = 1000
const STREAMS = 8

export const KEY_ORDERS = {
  rising: { title: 'rising keys, one stream', order: () => (i) => i },
  streams: {
    title: `rising keys, ${STREAMS} interleaved streams`,
    order: (count) => (i) => (i % STREAMS) * (count / STREAMS) + Math.floor(i / STREAMS),
  },
  random: { title: 'random keys', order: shuffled },
}

export async function* amplification(job) {
  const count = Math.ceil((job.size * 0.4) / STREAMS) * STREAMS
  const pool = noise(4093 * ENTRY_BYTES)
  const valueAt = (index) => pool.subarray((index % 4093) * ENTRY_BYTES).subarray(0, ENTRY_BYTES - KEY_BYTES)
  const options = { valueEncoding: 'buffer' }
  for (const [name, { title, order }] of job.chosen(KEY_ORDERS)) {
    const path = join(job.directory, name)
    const before = writtenBytes()
    const { perSecond } = await load(await job.open(path, options), count, {
      order: order(count),
      valueAt,
      batchLength: 100,
    })
    const run = await reopen(job, path, count, options)
    const writeAmplification = (writtenBytes() - before) / (count * ENTRY_BYTES)
    const figures = { perSecond, writeAmplification, wastedReads: wastedReads(run), overfill: overfill(run) }
    await run.db.close()
    rmSync(path, { recursive: true })
    yield { name, title, ...figures }
  }
}
