// The crash lab's second half: one bit of a table is flipped on disk, and the store is asked for every key. The store
// can't be told to skip its checksums. So "no checksum" is simulated by recomputing the checksum after the flip, which
// hides the damage just as well. The layouts used here are in docs/formats.md.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { murmur3 } from '../../filters/index.ts'
import type { TableFilter } from '../../filters/kinds.ts'
import type { BloomLevel } from '../../index.ts'
import { blockFor, treeShape } from '../../inspect/open-store.ts'
import { caseChart } from '../chart.ts'
import type { Experiment } from '../experiment.ts'
import { type Keys, spread } from '../keys.ts'
import { type Announce, insideEveryTable, lookUp } from '../measure.ts'
import { isCorruption, VALUE, withScratchStore, writeTable } from '../scratch.ts'
import { mean } from '../sums.ts'
import { fillRatio } from '../theory.ts'
import { count, decimal } from '../units.ts'

const TABLE_KEYS = 500
const FILTER = { bitsPerKey: 10, allocation: 'uniform' } as const
const FLIPS = 30
const ABSENT_LOOKUPS = 200
const CHECKSUM_BYTES = 4
/** A frame's header, and the byte that gives its kind. */
const BYTES_BEFORE_FILTER = 13

/** A bit of a table's file, and how to make the checksums over it right again. */
interface Flip {
  bit: number
  hide(file: Buffer): void
}

export async function flippedBits(keys: Keys, announce: Announce): Promise<Experiment> {
  const stored = keys.present.slice(0, TABLE_KEYS)
  const rows = await withScratchStore(async (reopen, directory) => {
    const db = await reopen({ filter: FILTER })
    await writeTable(db, stored)
    const absent = insideEveryTable(db, keys.absent.slice(0, ABSENT_LOOKUPS))
    const path = join(directory, readdirSync(directory).find((name) => name.endsWith('.sst')) as string)
    const intact = readFileSync(path)
    const [table] = treeShape(db).tables
    const filter = table.filter as TableFilter
    const flips = {
      'data block': spread(stored, FLIPS).map((key) => flipInValue(db, table.id, intact, key)),
      filter: flipsInFilter(filter, table.id, intact),
    }

    const row = async (part: keyof typeof flips, checksum: 'yes' | 'no', errors: number, wrongAnswers: number) => {
      await announce(`flipping bits in a ${part}`)
      const trials = []
      for (const { bit, hide } of flips[part]) {
        const file = Buffer.from(intact)
        file[bit >> 3] ^= 1 << (bit & 7)
        if (checksum === 'no') hide(file)
        writeFileSync(path, file)
        const damaged = await reopen({ readOnly: true })
        trials.push({ ...askAll(damaged, stored), reads: part === 'filter' ? lookUp(damaged, absent).blockReads : 0 })
      }
      return {
        part,
        checksum,
        errors: { predicted: errors, measured: mean(trials, (trial) => trial.errors) },
        wrongAnswers: { predicted: wrongAnswers, measured: mean(trials, (trial) => trial.wrongAnswers) },
        reads: mean(trials, (trial) => trial.reads),
      }
    }
    const draws = filter.hashes * TABLE_KEYS
    const keysOnSetBit = draws / (filter.bits * fillRatio(filter.bits, draws))
    return [
      await row('data block', 'yes', TABLE_KEYS / table.blocks, 0),
      await row('data block', 'no', 0, 1),
      await row('filter', 'yes', 0, 0),
      await row('filter', 'no', 0, keysOnSetBit),
    ]
  })
  const [checkedBlock, , checkedFilter, blindFilter] = rows
  return {
    name: 'flipped-bit',
    title: 'One bit is flipped',
    setup:
      `In a table of ${TABLE_KEYS} keys, one bit is flipped on disk: either a bit of a value, or a 1 in the filter. Then every key ` +
      `is looked up. The figures are averages over ${FLIPS} flips. To simulate having no checksum, the checksum is ` +
      'recomputed after the flip.',
    prompt: 'A filter holds no data. Can damage to it give a wrong answer?',
    finding:
      `Without checksums, a damaged block returns a wrong value, and a damaged filter hides ${decimal(blindFilter.wrongAnswers.measured)} ` +
      `stored keys on average. With checksums, the block's ${count(checkedBlock.errors.measured)} keys give an error. The damaged ` +
      `filter is ignored, so an absent key costs ${count(checkedFilter.reads)} read, and every answer is correct.`,
    rows: rows.map(({ reads: _, ...row }) => row),
    columns: [
      { key: 'part', label: 'flip in', unit: 'text' },
      { key: 'checksum', label: 'checksum', unit: 'text' },
      { key: 'errors', label: 'errors', unit: 'decimal' },
      { key: 'wrongAnswers', label: 'wrong answers', unit: 'decimal', bar: true },
    ],
    chart: caseChart({ label: 'Wrong answers after one flip', unit: 'decimal' }, rows, (row) => [
      `${row.part}, ${row.checksum === 'yes' ? 'with its' : 'no'} checksum`,
      row.wrongAnswers,
    ]),
  }
}

/** A bit of a value, in the block that holds `key`. */
function flipInValue(db: BloomLevel, table: number, intact: Buffer, key: string): Flip {
  const { position, bytes } = blockFor(db, table, key) as { position: number; bytes: number }
  const byte = intact.lastIndexOf(VALUE, position + bytes - VALUE.length) + VALUE.length / 2
  return { bit: 8 * byte, hide: (file) => sealFrame(file.subarray(position, position + bytes), table) }
}

/** Only bits at 1, since a 0 that turns into a 1 just adds a few false positives. */
function flipsInFilter(filter: TableFilter, table: number, intact: Buffer): Flip[] {
  const form = filter.toBytes()
  const start = intact.indexOf(form)
  const end = start + form.length
  const bitArray = end - CHECKSUM_BYTES - Math.ceil(filter.bits / 8)
  // A filter's bytes have a checksum of their own, inside the frame's.
  const hide = (file: Buffer): void => {
    file.writeUInt32LE(murmur3(file.subarray(start, end - CHECKSUM_BYTES)), end - CHECKSUM_BYTES)
    sealFrame(file.subarray(start - BYTES_BEFORE_FILTER, end), table)
  }
  const setBits = Array.from({ length: filter.bits }, (_, bit) => bit).filter((bit) => filter.bit(bit))
  return spread(setBits, FLIPS).map((bit) => ({ bit: 8 * bitArray + bit, hide }))
}

function sealFrame(frame: Buffer, table: number): void {
  frame.writeUInt32LE(crc32(frame.subarray(CHECKSUM_BYTES), table))
}

function askAll(db: BloomLevel, stored: string[]): { errors: number; wrongAnswers: number } {
  const tally = { errors: 0, wrongAnswers: 0 }
  for (const key of stored) {
    try {
      if (db.getSync(key) !== VALUE) tally.wrongAnswers++
    } catch (error) {
      if (!isCorruption(error)) throw error
      tally.errors++
    }
  }
  return tally
}
