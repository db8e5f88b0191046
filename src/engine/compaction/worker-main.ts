// The background thread. The build bundles this file into a string, so that it survives a user's bundler.

import { parentPort } from 'node:worker_threads'
import { messageOf, StoreError, systemCode } from '../../errors.ts'
import { Directory } from '../../host/directory.ts'
import { nodeFileSystem } from '../../host/node-file-system.ts'
import { runJob } from './run-job.ts'
import type { JobOrder, WorkerReply, WorkerRequest } from './worker.ts'

const running = new Map<number, AbortController>()

async function serve(id: number, { path, mark, job, inputs }: JobOrder): Promise<WorkerReply> {
  const controller = new AbortController()
  running.set(id, controller)
  try {
    // Writers wait for a flush, so it keeps the thread until it is done. A compaction pauses to let others in.
    const pace = { paced: inputs.memtables.length === 0, signal: controller.signal }
    return { id, result: await runJob(new Directory(nodeFileSystem, path, mark), job, inputs, pace) }
  } catch (error) {
    const code = error instanceof StoreError ? error.code : 'LEVEL_IO_ERROR'
    return { id, failure: { code, message: messageOf(error), systemCode: systemCode(error) } }
  } finally {
    running.delete(id)
  }
}

parentPort?.on('message', async ({ id, order }: WorkerRequest) => {
  if (order === undefined) running.get(id)?.abort()
  else parentPort?.postMessage(await serve(id, order))
})
