// Dumps a write-ahead log record by record, including the records after a gap, where recovery would stop.

import { Reader } from '../../bytes/bytes.ts'
import { RANGE_TOMBSTONE, TOMBSTONE } from '../../bytes/entry.ts'
import { STAMP_BYTES } from '../../bytes/frame.ts'
import { boundsOf, unpackRange } from '../../bytes/range.ts'
import type { File } from '../../host/file.ts'
import { isPreallocated, type LogRecord, readRecords } from '../../wal/log-reader.ts'
import { forEachOperation } from '../../wal/write-batch.ts'
import { damagedPart, type Facts, framePart, newPart, type Part, stampPart } from './parts.ts'

function recordPart({ position, end, firstSequence, syncedBytes, operations }: LogRecord): Part {
  return framePart('record', { position, end, payload: operations }, (part, fields) => {
    const list: Facts[] = []
    part.facts = { firstSequence, syncedBytes }
    part.lists.operations = list
    fields.line(fields.uint('first sequence', 6), fields.uint('synced bytes', 6))
    forEachOperation(operations, (source, keyStart, keyLength, valueLength) => {
      const [sequence, keyEnd] = [firstSequence + list.length, keyStart + keyLength]
      fields.line(fields.uint('key length', 4), { ...fields.bytes('value length', 4), number: valueLength })
      if (valueLength === RANGE_TOMBSTONE) {
        const { gte, lt } = boundsOf(unpackRange(new Reader(source, keyStart, keyEnd, operations.file)))
        list.push({ sequence, type: 'clear', gte, lt })
        fields.line(fields.uint('length', 4), fields.text('from', gte.length))
        fields.line(fields.text('up to', lt?.length ?? 0))
      } else {
        const value = valueLength === TOMBSTONE ? null : source.toBuffer(keyEnd, keyEnd + valueLength)
        list.push({ sequence, type: value === null ? 'del' : 'put', key: source.toBuffer(keyStart, keyEnd), value })
        fields.line(fields.text('key', keyLength))
        fields.line(fields.text('value', value?.length ?? 0))
      }
    })
  })
}

export function* dumpLog(file: File, id: number, size: number): Generator<Part> {
  let position = Math.min(STAMP_BYTES, size)
  yield stampPart(file, 0, position, 'BLog')
  for (const record of readRecords(file, id, size)) {
    if (record.position > position)
      yield damagedPart(file, 'record', position, record.position, 'it fails its checksum')
    yield recordPart(record)
    position = record.end
  }
  if (position === size) return
  if (isPreallocated(file, position, size)) return yield newPart('room', position, size)
  const problem = 'it is unfinished, as a crash leaves it, or else damaged. "verify" tells if it was synced'
  yield damagedPart(file, 'record', position, size, problem)
}
