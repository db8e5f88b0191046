import { expect, test } from 'vitest'
import { MemoryFileSystem } from '../support/memory-file-system.js'
import { scratch } from '../support/stores.js'
import { OPTION_SETS, play, playInMemory } from './model.js'

const DISKS = ['flipping', 'slow', 'quick']

test.each(Object.keys(OPTION_SETS).map((name, i) => [name, DISKS[i % 3], i + 1]))(
  'with %s, on a %s disk, the store answers as a sorted map does, seed %i',
  async (name, disk, seed) => {
    const { levels } = await playInMemory(seed, OPTION_SETS[name], disk, 250)
    expect(levels).toBeGreaterThanOrEqual(2)
  },
)

test('the store answers as a sorted map does on real files, seed 7', async () => {
  expect((await play(7, {}, scratch(), 300)).rangeClears).toBeGreaterThan(0)
})

test('the store answers as a sorted map does when reads and writes move 70 bytes at a time, seed 8', async () => {
  const fs = Object.assign(new MemoryFileSystem(), { maxTransfer: 70 })
  expect((await play(8, { fs }, '/store', 120)).levels).toBeGreaterThanOrEqual(2)
})
