// Crashes and damage: what a store's files must survive. A real writer is killed, and its write-ahead log replayed. A
// loss of power is simulated by cutting off the part of the log that was never synced.

import { spawnSync } from 'node:child_process'
import { cpSync, readdirSync, statSync, truncateSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { treeShape } from '../../inspect/open-store.ts'
import { caseChart } from '../chart.ts'
import type { Experiment, RunLab } from '../experiment.ts'
import { groups } from '../keys.ts'
import type { Announce } from '../measure.ts'
import { VALUE, withScratchStore } from '../scratch.ts'
import { sum } from '../sums.ts'
import { count } from '../units.ts'
import { flippedBits } from './bit-flips.ts'
import type { Acknowledgement, Orders } from './crash-writer.ts'

const BATCH_KEYS = 100
const FLUSHED_KEYS = 4000
const SYNCED_KEYS = 7000
const WRITTEN_KEYS = 10_000

export const run: RunLab = async (keys, announce) => [
  await killedWriter(keys.present.slice(0, WRITTEN_KEYS), announce),
  await flippedBits(keys, announce),
]

async function killedWriter(keys: string[], announce: Announce): Promise<Experiment> {
  const rows = await withScratchStore(async (_, directory) => {
    await announce('killing a writer')
    const acknowledged = writeAndDie(directory, keys)
    const logBytesAfter = (written: number): number =>
      acknowledged[acknowledged.length - 1].logBytes - acknowledged[written / BATCH_KEYS - 1].logBytes
    const row = async (event: string, lostBytes: number, predicted: number) => {
      await announce(event)
      const { replayed, measured } = await recover(directory, lostBytes, keys)
      return { event, replayed, survivors: { predicted, measured } }
    }
    return [
      await row('killed', 0, WRITTEN_KEYS),
      await row('last byte lost', 1, WRITTEN_KEYS - BATCH_KEYS),
      await row('unsynced bytes lost', logBytesAfter(SYNCED_KEYS), SYNCED_KEYS),
      await row('with no log', logBytesAfter(FLUSHED_KEYS), FLUSHED_KEYS),
    ]
  })
  const [killed, torn, unsynced] = rows
  return {
    name: 'killed-writer',
    title: 'A writer is killed',
    setup:
      `A process writes ${count(WRITTEN_KEYS)} keys in batches of ${BATCH_KEYS}. It flushes at ` +
      `${count(FLUSHED_KEYS)}, syncs at ${count(SYNCED_KEYS)}, and is then killed with SIGKILL. To simulate a power ` +
      'failure, the log is truncated in copies of its store.',
    prompt: "How many keys survive the kill? How many survive if the log's last byte is lost too?",
    finding:
      `The memtable is lost, but its ${count(killed.replayed)} keys are recovered from the log. Losing one byte loses a whole ` +
      `batch of ${count(killed.survivors.measured - torn.survivors.measured)}. In a power failure, only the ` +
      `${count(unsynced.survivors.measured)} keys that were synced are safe.`,
    rows,
    columns: [
      { key: 'event', label: 'event', unit: 'text' },
      { key: 'replayed', label: 'from the log', unit: 'count' },
      { key: 'survivors', label: 'keys that survive', unit: 'count', bar: true },
    ],
    chart: caseChart({ label: 'Keys that survive', unit: 'count' }, rows, (row) => [row.event, row.survivors]),
  }
}

function writeAndDie(directory: string, keys: string[]): Acknowledgement[] {
  const ends: Record<number, 'flush' | 'sync'> = { [FLUSHED_KEYS]: 'flush', [SYNCED_KEYS]: 'sync' }
  const batches = groups(keys, keys.length / BATCH_KEYS, BATCH_KEYS).map((batch, i) => ({
    keys: batch,
    end: ends[(i + 1) * BATCH_KEYS],
  }))
  const orders: Orders = { directory, batches }
  // package.json maps this name to the built script, which Node can run whether this module is built or not.
  const script = createRequire(import.meta.url).resolve('#crash-writer')
  const { stdout, stderr, error } = spawnSync(process.execPath, [script], { input: JSON.stringify(orders) })
  const lines = String(stdout).match(/.+/g) ?? []
  if (lines.length < batches.length) throw new Error(`The writer ended before it was killed: ${error ?? stderr}`)
  return lines.map((line) => JSON.parse(line))
}

/** Opens a copy of the store, less the last bytes of its log. */
function recover(crashed: string, lostBytes: number, keys: string[]) {
  return withScratchStore(async (reopen, directory) => {
    // The dead writer's lock is a socket, which can't be copied.
    cpSync(crashed, directory, { recursive: true, filter: (path) => !path.endsWith('.sock') })
    const logs = readdirSync(directory).filter((name) => name.endsWith('.wal'))
    const log = join(directory, logs.sort()[logs.length - 1])
    truncateSync(log, statSync(log).size - lostBytes)
    // A writer would flush what it replays at once. A reader leaves it in the memtable, where it can be counted.
    const db = await reopen({ readOnly: true })
    return {
      replayed: sum(treeShape(db).memtables, (memtable) => memtable.entries),
      measured: keys.filter((key) => db.getSync(key) === VALUE).length,
    }
  })
}
