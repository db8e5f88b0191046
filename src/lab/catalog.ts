// The labs, in the order of the workshop. A lab's code is loaded when it is run.

import type { Experiment, RunLab } from './experiment.ts'
import { DEFAULT_SEED, drawKeys, type KeyOrigin } from './keys.ts'
import { announcer, type RunOptions } from './measure.ts'

/** Every lab draws on the same numbers of keys, so that its predictions are the same whatever the keys are. */
const PRESENT_KEYS = 100_000
const ABSENT_KEYS = 150_000

export interface Lab {
  name: string
  question: string
  load: () => Promise<{ run: RunLab }>
}

export const LABS: readonly Lab[] = [
  {
    name: 'sizing',
    question: 'How many bits and hashes does a key need?',
    load: () => import('./labs/sizing.ts'),
  },
  {
    name: 'overfill',
    question: 'What happens to a filter that is given too many keys?',
    load: () => import('./labs/overfill.ts'),
  },
  {
    name: 'read-amplification',
    question: 'How many reads does a lookup cost as tables pile up?',
    load: () => import('./labs/read-amplification.ts'),
  },
  {
    name: 'write-amplification',
    question: 'What does compaction cost, and what does it save?',
    load: () => import('./labs/write-amplification.ts'),
  },
  {
    name: 'crash',
    question: 'What survives a crash, and a flipped bit?',
    load: () => import('./labs/crash.ts'),
  },
  {
    name: 'range-scans',
    question: 'Can a filter help a scan?',
    load: () => import('./labs/range-scans.ts'),
  },
  {
    name: 'allocation',
    question: 'Should every level get the same bits per key?',
    load: () => import('./labs/allocation.ts'),
  },
  {
    name: 'hashing',
    question: 'What does a filter need from its hash functions?',
    load: () => import('./labs/hashing.ts'),
  },
  {
    name: 'deletion',
    question: "Why can't a Bloom filter forget a key?",
    load: () => import('./labs/deletion.ts'),
  },
  {
    name: 'filters',
    question: 'How close is each kind of filter to the minimum size?',
    load: () => import('./labs/filters.ts'),
  },
]

export interface LabResult {
  name: string
  question: string
  experiments: Experiment[]
}

export interface LabRun {
  seed: number
  keys: KeyOrigin
  labs: LabResult[]
}

export async function runLabs(labs: readonly Lab[], options: RunOptions = {}): Promise<LabRun> {
  const { seed = DEFAULT_SEED } = options
  const keys = drawKeys(options.keys, seed, PRESENT_KEYS, ABSENT_KEYS)
  const results: LabResult[] = []
  for (const [i, { name, question, load }] of labs.entries()) {
    const prefix = labs.length > 1 ? `[${i + 1}/${labs.length}] ${name}: ` : `${name}: `
    const { run } = await load()
    results.push({ name, question, experiments: await run(keys, announcer(options, prefix)) })
  }
  return { seed, keys: keys.origin, labs: results }
}
