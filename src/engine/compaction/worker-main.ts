// The code of the worker thread. The build bundles this file into a string, so that it survives a user's bundler.

import { parentPort } from 'node:worker_threads'
import { messageOf, StoreError, systemCode } from '../../errors.ts'
import { Directory } from '../../host/directory.ts'
import { nodeFileSystem } from '../../host/node-file-system.ts'
import { runJob } from './run-job.ts'
import type { WorkerReply, WorkerRequest } from './worker.ts'

async function serve({ id, path, token, job, inputs }: WorkerRequest): Promise<WorkerReply> {
  try {
    // Writers wait for a flush, so it keeps the thread until it is done. A compaction pauses to let other jobs in.
    const yields = inputs.memtables.length === 0
    return { id, tables: await runJob(new Directory(nodeFileSystem, path, token), job, inputs, yields) }
  } catch (error) {
    const code = error instanceof StoreError ? error.code : 'LEVEL_IO_ERROR'
    return { id, failure: { code, message: messageOf(error), systemCode: systemCode(error) } }
  }
}

parentPort?.on('message', async (request: WorkerRequest) => parentPort?.postMessage(await serve(request)))
