// `dump`: one table, log or manifest, part by part. It is streamed, and reads no other file of the store.

import { statSync } from 'node:fs'
import type { Command } from 'commander'
import { type Dump, withDump } from '../../inspect/dump/dump.ts'
import type { Part } from '../../inspect/dump/parts.ts'
import { type DumpFlags, partAsJson, partAsText } from '../dump/show.ts'
import { ANY_BYTES, encodingOption } from '../encodings/encodings.ts'
import { examples } from '../flags.ts'
import { formatCount } from '../format.ts'
import { escapeControls, write } from '../terminal.ts'

/** A write for each line would take longer than all the rest. */
const WRITE_LENGTH = 64 << 10

function* asText(file: string, { kind, bytes, parts }: Dump, flags: DumpFlags): Generator<string> {
  const damaged: number[] = []
  let hasSoundFrame = false
  yield `${file}: a ${kind} of ${formatCount(bytes, 'byte')}`
  for (const part of parts) {
    if (part.problem !== null) damaged.push(part.position)
    else if (part.kind !== 'stamp') hasSoundFrame = true
    yield ''
    yield* partAsText(part, flags)
  }
  if (damaged.length === 0) return
  yield ''
  yield `Found ${formatCount(damaged.length, 'damaged part')}, starting at byte ${damaged[0]}.`
  if (!hasSoundFrame && kind !== 'manifest')
    yield 'If the file was renamed, restore its old name, because the checksums depend on it.'
}

function* asJson(file: string, { kind, bytes, parts }: Dump, flags: DumpFlags): Generator<string> {
  let line = `${JSON.stringify({ file, kind, bytes }).slice(0, -1)},"parts":[`
  let comma = ''
  for (const part of parts) {
    yield line + comma
    line = partAsJson(part, flags)
    comma = ','
  }
  yield line
  yield ']}'
}

function* failingOnDamage(parts: Iterable<Part>): Generator<Part> {
  for (const part of parts) {
    if (part.problem !== null) process.exitCode = 1
    yield part
  }
}

async function dump(file: string, flags: DumpFlags & { json?: boolean }): Promise<void> {
  const stats = statSync(file, { throwIfNoEntry: false })
  if (stats === undefined) throw new Error(`${file} does not exist. Check the path.`)
  if (stats.isDirectory()) throw new Error(`${file} is a directory. Name one of its files, or use the inspect command.`)
  await withDump(file, async (found) => {
    let text = ''
    for (const line of (flags.json ? asJson : asText)(file, { ...found, parts: failingOnDamage(found.parts) }, flags)) {
      text += `${escapeControls(line)}\n`
      if (text.length < WRITE_LENGTH) continue
      await write(text)
      text = ''
    }
    await write(text)
  })
}

export function register(program: Command): void {
  program
    .command('dump')
    .description('decode one table, log or manifest file; exit with 1 if it is damaged')
    .argument('<file>', "a file in a store's directory")
    .option('--hex', 'also show the raw bytes, with the meaning of each field')
    .addOption(encodingOption('key', ANY_BYTES))
    .addOption(encodingOption('value'))
    .option('--json', 'print JSON')
    .addHelpText('after', examples('dump ./db/bloom-level.manifest', 'dump ./db/table-000004.sst --hex'))
    .action(dump)
}
