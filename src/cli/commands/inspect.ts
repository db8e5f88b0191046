// `inspect`: the shape of the tree and the health of each filter, from the indexes and filters alone.
// With --sublevels, what the store holds instead.

import type { Command } from 'commander'
import { sum } from '../../bytes/entry.ts'
import type { Warning } from '../../index.ts'
import { type TableShape, treeShape } from '../../inspect/open-store.ts'
import { ANY_BYTES, type EncodingName, encodingOption, show } from '../encodings/encodings.ts'
import { examples } from '../flags.ts'
import { formatBytes, formatCount, formatNumber, formatPercent, formatTable } from '../format.ts'
import { commandLine, portableCommand } from '../invocation.ts'
import { spellSeparator } from '../store/filter-flags.ts'
import { explainWarning, readStore, type Store } from '../store/open.ts'
import { measureSublevels } from '../store/sublevels.ts'
import { formatSummaries, summarize } from '../store/summary.ts'
import { report, shorten } from '../terminal.ts'

interface Flags {
  keyEncoding: EncodingName
  sublevels?: boolean
  json?: boolean
}

const HEALTH: Partial<Record<Warning['code'], string>> = { FILTER_OVERFILLED: 'overfilled', FILTER_DAMAGED: 'damaged' }
const SHOWN_KEY_LENGTH = 24

/** A separator is spelled as --prefix-separator takes it. */
function showRule(rule: NonNullable<TableShape['prefixRule']>): { length: number } | { separator: string } {
  return 'length' in rule ? rule : { separator: spellSeparator(rule.separator) }
}

function survey(db: Store, warnings: Warning[], flags: Flags) {
  const showKey = (key: Buffer) => show(flags.json ? 'toData' : 'toText', flags.keyEncoding, key)
  const shape = treeShape(db)
  const { tables } = db.stats()
  const health = new Map(warnings.map(({ table, code }) => [table, HEALTH[code]]))
  return {
    memtable: { entries: sum(shape.memtables, (memtable) => memtable.entries) },
    levels: Array.from({ length: shape.levelCount }, (_, level) => ({
      level,
      ...summarize(tables.filter((table) => table.level === level)),
    })),
    tables: tables.map(({ filter, ...table }, i) => {
      const { keys, tombstones, smallest, largest, prefixes, prefixRule } = shape.tables[i]
      return {
        ...table,
        keys,
        tombstones,
        smallest: showKey(smallest),
        largest: showKey(largest),
        filter: filter && {
          type: filter.type,
          bits: filter.bits,
          hashes: filter.hashes,
          capacity: filter.capacity,
          fillRatio: filter.fillRatio,
          expectedFalsePositiveRate: filter.expectedFalsePositiveRate,
        },
        filterHealth: health.get(table.id) ?? (filter === null ? 'none' : 'ok'),
        prefixes,
        prefixRule: prefixRule && showRule(prefixRule),
      }
    }),
    clears: shape.clears.map((clear) => ({ ...clear, gte: showKey(clear.gte), lt: clear.lt && showKey(clear.lt) })),
    warnings: warnings.map((warning) => ({
      code: warning.code,
      file: warning.file,
      ...explainWarning(warning, db.location, flags.json ? portableCommand : commandLine),
    })),
  }
}

type Survey = ReturnType<typeof survey>

const brief = (key: unknown): string => shorten(String(key), SHOWN_KEY_LENGTH)

function describeTables({ tables }: Survey): string {
  const rows = tables.map(({ id, level, keys, prefixes, bytes, filter, filterHealth, smallest, largest }) => [
    ...[String(id), level, keys, formatBytes(bytes)],
    ...(filter === null
      ? ['-', '-', '-', '-']
      : [
          filter.type,
          formatNumber(filter.bits / (keys + prefixes), 1),
          formatPercent(filter.fillRatio),
          formatPercent(filter.expectedFalsePositiveRate),
        ]),
    filterHealth,
    `${brief(smallest)} .. ${brief(largest)}`,
  ])
  const header = ['table', 'level', 'keys', 'size', 'filter', 'bits/key', 'bits set', 'false positives', 'health']
  return formatTable([...header, 'range'], rows)
}

function describePrefixes({ tables }: Survey): string {
  const ruleOf = ({ prefixRule: rule }: Survey['tables'][number]) =>
    rule === null ? 'none' : 'length' in rule ? `length ${rule.length}` : `separator ${rule.separator}`
  const rows = [...new Set(tables.map(ruleOf))].map((rule) => {
    const alike = tables.filter((table) => ruleOf(table) === rule)
    return [rule, alike.length, sum(alike, (table) => table.prefixes)]
  })
  return formatTable(['prefix rule', 'tables', 'prefixes'], rows)
}

function describeClears({ clears }: Survey): string {
  const rows = clears.map(({ gte, lt, tables }) => [
    gte === '' ? '(the start)' : brief(gte),
    lt === null ? '(the end)' : brief(lt),
    tables.length,
  ])
  const table = formatTable(['cleared from', 'up to', 'tables'], rows)
  return `${table}\nThe entries in these ranges are deleted, but take up space until compaction removes them.`
}

function describeWarnings({ warnings }: Survey): string {
  const lines = warnings.map(({ message }) => `warning: ${message}`)
  const remedy = warnings.find((warning) => warning.remedy !== null)?.remedy
  if (remedy) lines.push(`To size each filter for the keys that its table holds, run: ${remedy}`)
  if (warnings.some(({ code }) => code === 'FILTER_OVERFILLED')) {
    lines.push("To prevent this, remove filter.capacity from the application, or set filter.type to 'scalable'.")
  }
  return lines.join('\n')
}

function describe(found: Survey): string {
  const { tables, memtable } = found
  const size = formatBytes(sum(tables, (table) => table.bytes))
  const inMemory = formatCount(memtable.entries, 'entry', 'entries')
  const parts = [`${formatCount(tables.length, 'table')} (${size}), and ${inMemory} in the memtable.`]
  const levels = formatSummaries('level', Object.entries(found.levels))
  if (tables.length > 0) parts.push(levels, describeTables(found))
  if (tables.some((table) => table.prefixRule !== null)) parts.push(describePrefixes(found))
  if (found.clears.length > 0) parts.push(describeClears(found))
  if (found.warnings.length > 0) parts.push(describeWarnings(found))
  return parts.join('\n\n')
}

function describeSublevels({ sublevels }: { sublevels: Awaited<ReturnType<typeof measureSublevels>> }): string {
  if (sublevels.length === 0) return 'The store has no sublevels.'
  const rows = sublevels.map(({ path, entries, bytes }) => [path.join(' / '), entries, formatBytes(bytes)])
  return formatTable(['sublevel', 'entries', 'size'], rows)
}

async function inspect(directory: string, flags: Flags) {
  if (flags.sublevels) {
    return report(flags, { sublevels: await readStore(directory, measureSublevels) }, describeSublevels)
  }
  report(flags, await readStore(directory, async (db, warnings) => survey(db, warnings.splice(0), flags)), describe)
}

export function register(program: Command): void {
  program
    .command('inspect')
    .description("show the levels, the tables and their filters' health")
    .argument('<dir>', 'the store')
    .option('--sublevels', 'list the sublevels instead, with the size of each')
    .addOption(encodingOption('key', ANY_BYTES))
    .option('--json', 'print JSON')
    .addHelpText('after', examples('inspect ./db', 'inspect ./db --sublevels'))
    .action(inspect)
}
