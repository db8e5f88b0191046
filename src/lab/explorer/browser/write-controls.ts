// The toolbar that changes the scratch store. The tree and the view of writes share it.

import { byId, on } from '../../browser/dom.ts'
import { shorten } from '../../browser/shorten.ts'
import { amount, count } from '../../units.ts'
import type { Tree } from '../protocol.ts'
import { call } from './connection.ts'
import { change, say, show, store, watch } from './store.ts'

/** A load is sent in parts, so that the tree can be seen to grow. */
const LOAD_PARTS = 20
const LOAD_PART_MS = 90
/** How long each stage of a recovery stays on the screen. */
const CRASH_STAGE_MS = 900

const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms))

export function startWriteControls(): void {
  watch(({ settings }) => {
    byId('auto-compact').checked = settings.autoCompact
  })
  on('write', 'submit', () => {
    const [key, value] = [byId('write-key').value, byId('write-value').value]
    change('Put a key', `Put ${shorten(key, 30)} in the log and the memtable.`, () => call('put', { key, value }))
  })
  on('delete', 'click', () => {
    const key = byId('write-key').value
    change('Deleted a key', `Put a tombstone for ${shorten(key, 30)} in the memtable.`, () => call('del', { key }))
  })
  on('load', 'click', () => writeMany('load', 'Loaded'))
  on('overwrite', 'click', () => writeMany('overwrite', 'Overwrote'))
  on('flush', 'click', () => change('Flushed', 'Flushed the memtable.', () => call('flush', {})))
  on('compact', 'click', () => change('Compacted', 'Merged everything into the last level.', () => call('compact', {})))
  on('crash', 'click', crash)
  on('auto-compact', 'change', () => {
    const autoCompact = byId('auto-compact').checked
    const message = autoCompact ? 'The store now compacts automatically.' : 'Flushed tables will pile up in level 0.'
    change(`Compaction ${autoCompact ? 'on' : 'off'}`, message, () => call('configure', { autoCompact }))
  })
}

/** Shows the crash and the replay in turn. Both stay on the timeline. */
function crash(): void {
  let replayed = 0
  const message = (): string => `Crashed, and recovered ${amount(replayed, 'write')} from the log.`
  change('Crashed', message, async (): Promise<Tree> => {
    const { writes } = await call('tree', {})
    const last = writes?.timeline.last ?? 0
    const tree = await call('crash', {})
    for (const [i, stage] of ['Crashed: the memtable is gone…', 'Replaying the log…'].entries()) {
      store.past = await call('moment', { number: last + 1 + i })
      replayed = store.past.memtable.entries
      show(tree)
      say(stage)
      await pause(CRASH_STAGE_MS)
    }
    store.past = null
    return tree
  })
}

function writeMany(action: 'load' | 'overwrite', verb: string): void {
  const keys = Number(byId('load-count').value)
  const label = `${verb} ${amount(keys, 'key')}`
  change(label, `${label}.`, async (): Promise<Tree> => {
    for (let part = 1; ; part++) {
      const paused = pause(keys > 100 ? LOAD_PART_MS : 0)
      const tree = await call(action, { count: keys / LOAD_PARTS })
      if (part === LOAD_PARTS) return tree
      show(tree)
      say(`${verb} ${count((keys * part) / LOAD_PARTS)} of ${amount(keys, 'key')}…`)
      await paused
    }
  })
}
