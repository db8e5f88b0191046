// A flush or a compaction in words. The list of writes, the timeline and the view of a merge all tell it the same way.

import { amount } from '../../units.ts'
import type { Job } from '../protocol.ts'
import { droppedBy } from './format.ts'

const JOB_NAMES: Record<Job['kind'], string> = { flush: 'Flush', compaction: 'Compaction', rebuild: 'New filter' }

export const jobName = ({ number, kind }: Job): string => `${number}. ${JOB_NAMES[kind]}`

/** What it read, and what it wrote. */
export function jobEnds({ kind, inputs, outputs }: Job): [from: string, to: string] {
  return [
    kind === 'flush' ? 'memtable' : amount(inputs.length, 'table'),
    outputs.length === 0 ? 'nothing' : `${amount(outputs.length, 'table')} in level ${outputs[0].level}`,
  ]
}

export function jobStory(job: Job): string {
  if (job.kind === 'flush')
    return 'The memtable is written out in key order, and the log that held its writes is removed.'
  if (job.kind === 'rebuild') return 'A table never changes, so a new filter means writing the whole table again.'
  return `Why it ran: ${job.why} It dropped ${droppedBy([job]) ?? 'nothing'}.${renumbering(job)}`
}

function renumbering({ addedLevels }: Job): string {
  if (addedLevels > 0) return ' Its output is a new level 1, so the number of each deeper level went up by one.'
  if (addedLevels < 0) return ` It emptied ${amount(-addedLevels, 'level')}, so the deeper ones were renumbered.`
  return ''
}
