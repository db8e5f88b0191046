// The background thread. The build bundles this file into a string, so that it survives a user's bundler.

import { parentPort } from 'node:worker_threads'
import { messageOf, StoreError, systemCode } from '../../errors.ts'
import { Directory } from '../../host/directory.ts'
import { nodeFileSystem } from '../../host/node-file-system.ts'
import { runJob } from './table-job.ts'
import type { WorkerReply, WorkerRequest } from './worker.ts'

async function serve({ path, job }: WorkerRequest): Promise<WorkerReply> {
  const [id] = job.ids
  try {
    // Writers wait for a flush, so it keeps the thread until it is done. A compaction pauses to let one in.
    return { id, tables: await runJob(new Directory(nodeFileSystem, path), job, { paced: 'runs' in job }) }
  } catch (error) {
    const { code, retryable } = error instanceof StoreError ? error : new StoreError('LEVEL_IO_ERROR', '')
    return { id, failure: { code, retryable, message: messageOf(error), systemCode: systemCode(error) } }
  }
}

parentPort?.on('message', async (request: WorkerRequest) => parentPort?.postMessage(await serve(request)))
