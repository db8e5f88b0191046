// The keys of a benchmark, as a sorted list that is read by position and takes almost no memory.
//
// Generated keys are computed from their position. A user's keys are written to a scratch store, which sorts them and
// drops duplicates, and from there to a file of lines.

import { readSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { below, generatedKey, randomWord } from '../keys.ts'
import type { Announce } from '../measure.ts'
import { putAll, withScratchDirectory, withScratchStore } from '../scratch.ts'
import { count } from '../units.ts'

/** Distinct keys in the store's order. None of them holds a line feed. */
export interface KeyList {
  length: number
  meanBytes: number
  at(position: number): string
}

/** The file is read this many keys at a time, and only the start of each such group is kept in memory. */
const GROUP_KEYS = 16
const SORTING_BUFFER_BYTES = 8 << 20

export const GENERATED_KEYS: KeyList = { length: 2 ** 32, meanBytes: generatedKey(0).length, at: generatedKey }

/** A random sample, which is sorted too: the list is cut into equal parts, and one key is drawn from each. */
export function sampleOf(keys: KeyList, length: number, seed: number): KeyList {
  const startOf = (part: number): number => (part === length ? keys.length : Math.floor(part * (keys.length / length)))
  const at = (part: number): string =>
    keys.at(startOf(part) + below(startOf(part + 1) - startOf(part), randomWord(seed, part)))
  return { length, meanBytes: keys.meanBytes, at }
}

/** A key that is in no list, and that sorts right after the given one. Each serial number gives another. */
export const absentAfter = (key: string, serial: number): string => `${key}\n${serial}`

/** Sorts keys that come in chunks of any order. The list can be read until `use` has ended. */
export function withSortedKeys<T>(
  chunks: AsyncIterable<string[]>,
  announce: Announce,
  use: (keys: KeyList) => Promise<T>,
): Promise<T> {
  return withScratchDirectory(async (directory) => {
    const file = await open(join(directory, 'keys'), 'w+')
    try {
      const groupStarts = [0]
      const length = await sort(chunks, announce, async (keys) => {
        const groups = []
        for (let i = 0; i < keys.length; i += GROUP_KEYS) groups.push(keys.slice(i, i + GROUP_KEYS).join('\n'))
        for (const group of groups) groupStarts.push(groupStarts[groupStarts.length - 1] + Buffer.byteLength(group))
        await file.appendFile(groups.join(''))
      })
      return await use(listIn(file.fd, groupStarts, length))
    } finally {
      await file.close()
    }
  })
}

/** Passes the distinct keys to `save` in order, in whole groups until the last call. Returns their number. */
function sort(chunks: AsyncIterable<string[]>, announce: Announce, save: (keys: string[]) => Promise<void>) {
  return withScratchStore(async (reopen) => {
    const sizes = { writeBufferSize: SORTING_BUFFER_BYTES, maxFileSize: SORTING_BUFFER_BYTES }
    const db = await reopen({ ...sizes, autoCompact: true, filter: false })
    let read = 0
    for await (const keys of chunks) {
      await putAll(db, keys, '')
      read += keys.length
      await announce(`Sorting the keys: ${count(read)} read`)
    }
    let distinct = 0
    const waiting: string[] = []
    for await (const key of db.keys()) {
      distinct++
      if (waiting.push(key) < 256 * GROUP_KEYS) continue
      await save(waiting.splice(0))
      await announce(`Sorting the keys: ${count(distinct)} in order`)
    }
    await save(waiting)
    return distinct
  })
}

function listIn(descriptor: number, groupStarts: number[], length: number): KeyList {
  let buffer = Buffer.alloc(0)
  let loaded = { group: -1, keys: [] as string[] }
  const at = (position: number): string => {
    const group = Math.floor(position / GROUP_KEYS)
    if (group !== loaded.group) {
      const bytes = groupStarts[group + 1] - groupStarts[group]
      if (buffer.length < bytes) buffer = Buffer.alloc(2 * bytes)
      readSync(descriptor, buffer, 0, bytes, groupStarts[group])
      loaded = { group, keys: buffer.toString('utf8', 0, bytes).split('\n') }
    }
    return loaded.keys[position % GROUP_KEYS]
  }
  return { length, meanBytes: groupStarts[groupStarts.length - 1] / length, at }
}
