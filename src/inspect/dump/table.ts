// Dumps a table part by part. Parts are found by their checksums, so damage to one hides none of the others.

import { Reader } from '../../bytes/bytes.ts'
import { type Frame, readFrames, STAMP_BYTES } from '../../bytes/frame.ts'
import { readUncompressedLength } from '../../bytes/snappy.ts'
import { Corruption, messageOf } from '../../errors.ts'
import { BitFilter } from '../../filters/bit-filter.ts'
import { readFilter, type TableFilter } from '../../filters/kinds.ts'
import type { File } from '../../host/file.ts'
import { BlockReader } from '../../table/block.ts'
import { COMPRESSED_DATA, FILTER, FOOTER, FOOTER_BYTES, INDEX, PLAIN_DATA } from '../../table/format.ts'
import { TableIndex } from '../../table/table-index.ts'
import { Fields } from './fields.ts'
import { damagedPart, type Facts, framePart, inFormat, type Part, stampPart } from './parts.ts'

const KINDS: Record<number, Part['kind']> = {
  [PLAIN_DATA]: 'data',
  [COMPRESSED_DATA]: 'data',
  [FILTER]: 'filter',
  [INDEX]: 'index',
  [FOOTER]: 'footer',
}
/** A filter this small is also spelled out bit by bit. */
const MAX_SHOWN_BITS = 256

const kindOf = ({ payload }: Frame): Part['kind'] => KINDS[payload.source.data[payload.at]] ?? 'unknown'

function readEntries(block: BlockReader, entries: Facts[], fields: Fields): void {
  while (block.next()) {
    const { key, sequence, deleted, source, valueStart, valueLength } = block.entry
    const value = deleted ? null : source.toBuffer(valueStart, valueStart + valueLength)
    entries.push({ sequence, type: deleted ? 'del' : 'put', key: key.toBuffer(), value })
    const header = ['shared', 'unshared', 'value length (+1)', 'sequence'].map((name) => fields.varint(name))
    fields.line(...header)
    fields.line(fields.text('key', header[1].number as number))
    fields.line(fields.text('value', value?.length ?? 0))
  }
  while (fields.left > 4) fields.line(fields.uint('restart at', 4))
  fields.line(fields.uint('restarts', 4))
}

function readData(part: Part, fields: Fields): void {
  const block = new BlockReader()
  const packed = fields.rest()
  const kind = fields.uint('kind', 1)
  fields.line(kind)
  block.unpack(packed)
  part.facts.compressed = kind.number === COMPRESSED_DATA
  part.lists.entries = []
  if (part.facts.compressed) {
    const length = readUncompressedLength(fields.rest())
    const unpacked = new Fields(new Reader(block.entry.source, 0, length, packed.file), 0)
    fields.line(fields.bytes('the block, compressed with Snappy'))
    readEntries(block, part.lists.entries, unpacked)
    part.unpacked = unpacked.finish()
  } else readEntries(block, part.lists.entries, fields)
}

function filterIn(reader: Reader): TableFilter {
  try {
    return readFilter(reader.rest())
  } catch (error) {
    throw reader.damaged(messageOf(error))
  }
}

function readFilterBlock(part: Part, fields: Fields): void {
  const filter = filterIn(fields.rest())
  const { type, bits, hashes, capacity, count } = filter
  part.facts = { type, bits, hashes, capacity, count }
  if (bits <= MAX_SHOWN_BITS)
    part.facts.pattern = Array.from({ length: bits }, (_, i) => Number(filter.bit(i))).join('')

  fields.line(fields.bytes("'BLMF'", 4), fields.uint('version', 1), fields.bytes(type, 1))
  if (filter instanceof BitFilter) {
    for (const [name, number] of Object.entries({ bits, hashes, capacity, count })) {
      fields.line({ ...fields.bytes(name, Float64Array.BYTES_PER_ELEMENT), number })
    }
  }
  fields.line(
    fields.bytes(filter instanceof BitFilter ? 'the bits, lowest first' : 'its sizes and bits', fields.left - 4),
  )
  fields.line(fields.bytes("the filter's own checksum"))
}

function readIndex(part: Part, fields: Fields, stamp: Part): void {
  const index = inFormat(stamp, (version) => new TableIndex(fields.rest(), version))
  const { entries, keys, tombstones, lastSequence, prefixes, prefixRule: rule } = index
  const [smallest, largest] = [index.smallest.toBuffer(), index.largest.toBuffer()]
  part.facts = { entries, keys, tombstones, lastSequence, smallest, largest }
  if (rule && 'length' in rule) Object.assign(part.facts, { prefixes, prefixLength: rule.length })
  else if (rule) Object.assign(part.facts, { prefixes, prefixSeparator: Buffer.from(rule.separator) })

  fields.line(...['entries', 'keys', 'tombstones', 'last sequence'].map((name) => fields.traced(name)))
  fields.line(...fields.sized('smallest key'))
  fields.line(fields.traced('blocks'))
  part.lists.blocks = Array.from({ length: index.blockCount }, (_, block) => {
    const [length, separator] = fields.sized('separator')
    fields.line(length, separator, fields.traced('block size'))
    return { position: index.positions[block], bytes: index.sizeOf(block), separator: Buffer.from(separator.bytes) }
  })
  const loneBlocks = fields.traced('lone blocks')
  const linePerLoneBlock = (name: string): void => {
    for (let i = 0; i < (loneBlocks.number ?? 0); i++) fields.line(fields.traced(name))
  }
  fields.line(loneBlocks)
  linePerLoneBlock('lone block')
  fields.line(fields.traced('prefixes'), fields.traced('prefix length'))
  fields.line(...fields.sized('prefix separator'))
  linePerLoneBlock("lone block's sequence")
}

function readFooter(part: Part, fields: Fields): void {
  const indexPosition = fields.uint('position of the index', 6)
  fields.line(indexPosition)
  part.facts.indexPosition = indexPosition.number as number
}

function intactPart(frame: Frame, stamp: Part): Part {
  const kind = kindOf(frame)
  return framePart(kind, frame, (part, fields) => {
    if (kind === 'data') return readData(part, fields)
    fields.line(fields.uint('kind', 1))
    if (kind === 'filter') readFilterBlock(part, fields)
    else if (kind === 'index') readIndex(part, fields, stamp)
    else if (kind === 'footer') readFooter(part, fields)
    else throw new Corruption(frame.payload.file, 'no table has a part of this kind')
  })
}

/** Where each part starts, as far as the intact index and footer tell. This lets a damaged part be named. */
function outline(file: File, id: number, size: number, stamp: Part): Map<number, Part['kind']> {
  const starts = new Map<number, Part['kind']>([[0, 'data']])
  if (stamp.problem === null) starts.set(stamp.position - FOOTER_BYTES, 'footer').set(stamp.position, 'stamp')
  for (const frame of readFrames(file, id, 0, size)) {
    const kind = kindOf(frame)
    if (kind === 'data' || kind === 'filter') continue
    const { facts, lists } = intactPart(frame, stamp)
    for (const { position, bytes } of (lists.blocks ?? []) as { position: number; bytes: number }[]) {
      starts.set(position, 'data').set(position + bytes, 'filter')
    }
    if (kind === 'index') starts.set(frame.end, 'footer')
    if (kind === 'footer') starts.set(facts.indexPosition as number, 'index').set(frame.end, 'stamp')
  }
  return starts
}

export function* dumpTable(file: File, id: number, size: number): Generator<Part> {
  const stamp = stampPart(file, Math.max(size - STAMP_BYTES, 0), size, 'BTab')
  const starts = outline(file, id, size, stamp)
  let position = 0

  function* damageUpTo(end: number): Generator<Part> {
    if (position === end) return
    const within = [...starts.keys()].filter((start) => start > position && start < end).sort((a, b) => a - b)
    for (const next of [...within, end]) {
      const problem = next === size ? 'it is cut short, or fails its checksum' : 'it fails its checksum'
      yield damagedPart(file, starts.get(position) ?? 'unknown', position, next, problem)
      position = next
    }
  }

  for (const frame of readFrames(file, id, 0, size)) {
    yield* damageUpTo(frame.position)
    yield intactPart(frame, stamp)
    position = frame.end
  }
  const endsInStamp = stamp.position >= position && starts.get(stamp.position) === 'stamp'
  yield* damageUpTo(endsInStamp ? stamp.position : size)
  if (endsInStamp) yield stamp
  else yield damagedPart(file, 'stamp', size, size, 'the file does not end in one, so it may be cut short')
}
