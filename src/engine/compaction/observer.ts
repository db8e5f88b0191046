// Lets a tool watch flushes and compactions entry by entry. An observer is registered for a file system and not for a
// store, so that it also sees the jobs that recovery runs before `open` returns. No store on a real disk has one.

import type { FileSystem } from '../../host/file-system.ts'
import type { Table } from '../../table/table.ts'
import type { Tree } from '../tree/tree.ts'
import type { JobInputs } from './job.ts'
import type { Plan } from './plan.ts'
import type { OnVerdict } from './run-job.ts'

export interface JobObserver {
  /** Not called for a job that runs on the worker thread. */
  onVerdict: OnVerdict
  /** Called once the outputs have replaced the inputs. */
  onInstalled(outputs: Table[], level: number): void
}

/** Each function is called as a job begins, and returns that job's observer. */
export const jobObservers = new WeakMap<FileSystem, (tree: Tree, plan: Plan, inputs: JobInputs) => JobObserver>()
