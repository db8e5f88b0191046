// The groups of workloads. A group's `job` is an async generator that runs in a process of its own for each store. It
// yields a row of figures, or nothing, whenever the store is at rest, and the next store then has its turn.
// `stores` and `runs` are defaults, `kinds` are the stores that it can run at all, and `seconds` is a rough guide.
// `tableKeys` is about how many keys its smallest tables hold, and `mean` names the rows of its geometric mean.

import { AFTER_LOAD_READS, afterLoad } from './jobs/after-load.js'
import { amplification, KEY_ORDERS } from './jobs/amplification.js'
import { APPLICATION_ROWS, applications } from './jobs/applications.js'
import { core, dataSets, delays, mixes } from './jobs/core.js'
import { filters } from './jobs/filters.js'
import { idle } from './jobs/idle.js'
import { OVERLAP_READS, overlap } from './jobs/overlap.js'
import { SHAPES, shapes } from './jobs/shapes.js'
import { COUNTERS, inProcess, inThread, SHARED_WORKLOADS, transactions } from './jobs/sharing.js'
import { SLOW_READS, slowReads } from './jobs/slow-reads.js'
import { DATA_SETS, DELAYS, MIXES, THIRTEEN } from './workloads.js'

const PAIR = ['bloom-level', 'classic-level']
const FILTERS = ['bloom-level', 'no-filter', 'overfilled']
const PREFIXES = ['bloom-level', 'prefix-filter']
const PREFIX_SCANS = Object.keys(OVERLAP_READS).filter((name) => name.startsWith('prefix'))
const [OURS, LEVELS, ALL] = [['ours'], ['ours', 'level'], ['ours', 'level', 'peer']]

const SLOW_DISK_NOTE =
  "The kernel's read-ahead is cut to one page, as for a store far larger than memory. That is hard on classic-level, " +
  'which maps its files: it pays a read for each page of a scan, and two for a block that spans two pages.'
const ABSENT_NOTE =
  "classic-level has Bloom filters too, but LevelDB's hash lets far more than 1% of these all-digit absent keys through."

const group = (title, job, workloads, rest) => ({
  title,
  job,
  workloads: Array.isArray(workloads) ? workloads : Object.keys(workloads),
  stores: PAIR,
  kinds: ALL,
  runs: 1,
  scale: 1,
  tableKeys: 25_000,
  notes: [],
  ...rest,
})

// biome-ignore format: a table
export const GROUPS = {
  core: group('The core workloads', core, THIRTEEN, { seconds: 210, mean: THIRTEEN, runs: 3, stores: ['bloom-level', '8-mib-cache', 'classic-level'] }),
  'ten-million': group('Ten times the entries', core, THIRTEEN, { seconds: 190, mean: THIRTEEN, scale: 10 }),
  peers: group('Other stores', core, THIRTEEN, { seconds: 100, mean: THIRTEEN, stores: ['bloom-level', 'no-worker', 'lmdb', 'rocksdb', 'sqlite'] }),
  ycsb: group("YCSB's mixes", mixes, MIXES, { seconds: 15 }),
  delay: group('Event-loop delay', delays, DELAYS, { seconds: 15 }),
  'data-sets': group('Other data', dataSets, DATA_SETS, { seconds: 25, tableKeys: 20 }),
  amplification: group("Writing data that doesn't compress", amplification, KEY_ORDERS, { seconds: 55, tableKeys: 2000, kinds: LEVELS }),
  'slow-disk': group('A slow disk', slowReads, ['open', ...Object.keys(SLOW_READS)], { seconds: 25, kinds: LEVELS, slow: true, notes: [SLOW_DISK_NOTE, ABSENT_NOTE] }),
  'slow-filters': group('Filters on a slow disk', slowReads, ['get-absent'], { seconds: 25, kinds: LEVELS, slow: true, stores: FILTERS }),
  'slow-overlap': group('Filters on a slow disk, with overlapping tables', overlap, ['get-absent'], { seconds: 10, kinds: OURS, slow: true, stores: FILTERS }),
  filters: group('Filters off, on and overfilled', filters, ['filters'], { seconds: 12, kinds: OURS, setsFilter: true, stores: ['bloom-level'] }),
  prefix: group('Prefix scans', overlap, PREFIX_SCANS, { seconds: 8, kinds: OURS, stores: PREFIXES }),
  'slow-prefix': group('Prefix scans on a slow disk', overlap, PREFIX_SCANS, { seconds: 10, kinds: OURS, slow: true, stores: PREFIXES }),
  idle: group('Many stores', idle, ['idle'], { seconds: 35, kinds: LEVELS }),
  shapes: group('Shapes of use', shapes, SHAPES, { seconds: 30, kinds: LEVELS }),
  applications: group('Application workloads', applications, APPLICATION_ROWS, { seconds: 340, mean: APPLICATION_ROWS, runs: 3, kinds: LEVELS, tableKeys: 60 }),
  'shared-alone': group('A shared handle that is alone', core, THIRTEEN, { seconds: 140, mean: THIRTEEN, runs: 3, kinds: OURS, stores: ['bloom-level', 'shared'] }),
  'second-thread': group('In a second thread, with multithreading', inThread, SHARED_WORKLOADS, { seconds: 20, runs: 3, scale: 0.1, kinds: LEVELS }),
  'second-process': group('In a second process', inProcess, SHARED_WORKLOADS, { seconds: 20, runs: 3, scale: 0.1, kinds: ['ours', 'rave'], stores: ['bloom-level', 'rave-level'] }),
  transactions: group('Transactions', transactions, COUNTERS, { seconds: 30, runs: 3, kinds: ['ours', 'peer'], stores: ['bloom-level', 'lmdb', 'sqlite'] }),
  'after-load': group('Reads just after a large load', afterLoad, AFTER_LOAD_READS, { seconds: 100, mean: AFTER_LOAD_READS, scale: 10, kinds: LEVELS }),
}
