// The benchmark's command line.

import { resolve } from 'node:path'
import { InvalidArgumentError, program } from 'commander'
import { GROUPS } from './groups.js'
import { STORES } from './stores.js'

const atLeast = (least) => (text) => {
  if (Number.isInteger(Number(text)) && Number(text) >= least) return Number(text)
  throw new InvalidArgumentError(`Give a whole number from ${least} up.`)
}

function storeNames(text) {
  const names = [...new Set(text.split(','))]
  if (names.every((name) => Object.hasOwn(STORES, name))) return names
  throw new InvalidArgumentError(`Choose from: ${Object.keys(STORES).join(', ')}.`)
}

/** Returns the workloads of each group. A workload's name alone means the one in the first group that has it. */
function workloadsByGroup(text) {
  const chosen = {}
  for (const item of text.split(',')) {
    const matches = (group, name) => [group, `${group}:${name}`].includes(item) || (name === item && !(item in GROUPS))
    const [group, names] =
      Object.entries(GROUPS)
        .map(([group, { workloads }]) => [group, workloads.filter((name) => matches(group, name))])
        .find(([, names]) => names.length > 0) ?? []
    if (!group) throw new InvalidArgumentError(`There is no "${item}". --help lists the groups and their workloads.`)
    chosen[group] = [...new Set([...(chosen[group] ?? []), ...names])]
  }
  return chosen
}

function jsonObject(text) {
  try {
    const value = JSON.parse(text)
    if (value?.constructor === Object) return value
  } catch {}
  throw new InvalidArgumentError(`Give a JSON object, such as '{"blockSize":1024}'.`)
}

function builtCopy(path) {
  try {
    STORES.baseline.entry({ baseline: resolve(path) })
    return resolve(path)
  } catch {
    throw new InvalidArgumentError('Give the folder of a built copy of bloom-level.')
  }
}

const groupHelp = Object.entries(GROUPS).map(
  ([name, { title, seconds, runs, stores, workloads }]) =>
    `  ${name.padEnd(14)}${title}: about ${seconds} s, ${runs === 1 ? 'one run' : `${runs} runs`} of ${stores.join(', ')}\n` +
    `${' '.repeat(16)}${workloads.join(' ')}`,
)

export function parseFlags() {
  const flags = program
    .name('npm run bench --')
    .option('--workload <names>', 'groups, workloads, or group:workload, with commas (default: all)', workloadsByGroup)
    .option('--store <names>', `some of ${Object.keys(STORES).join(', ')} (default: each group's own)`, storeNames)
    .option('--size <entries>', 'entries to load. Other amounts of data scale with it', atLeast(1000), 1_000_000)
    .option('--runs <count>', "runs to take the median of (default: each group's own)", atLeast(1))
    .option('--time <ms>', 'time for each workload', atLeast(1), 750)
    .option('--baseline <folder>', 'another build of bloom-level, to run as the store "baseline"', builtCopy)
    .option('--options <json>', 'options for bloom-level and its variants, but not for the baseline', jsonObject)
    .option('--keep <folder>', 'keep loaded stores here, and reuse them unless "load" is asked for', (p) => resolve(p))
    .option('--save <file>', 'merge the results into this JSON file, after each group')
    .option('--from <files...>', 'run nothing: print saved results, and compare those that have rows in common')
    .option('--json', 'print JSON')
    .addHelpText('after', `\nGroups:\n${groupHelp.join('\n')}`)
    .parse()
    .opts()
  if (flags.store?.includes('baseline') && !flags.baseline)
    program.error('error: the store "baseline" needs --baseline')
  return { workload: workloadsByGroup(Object.keys(GROUPS).join(',')), ...flags }
}
