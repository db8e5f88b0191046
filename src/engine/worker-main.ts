// The compaction thread. The build bundles this file into a string, so that it survives a user's bundler.

import { parentPort } from 'node:worker_threads'
import { Directory } from '../io/directory.ts'
import { messageOf, StoreError, systemCode } from '../io/errors.ts'
import { nodeFileSystem } from '../io/node-file-system.ts'
import { mergeTables } from './table-job.ts'
import type { WorkerReply, WorkerRequest } from './worker.ts'

async function serve({ path, job }: WorkerRequest): Promise<WorkerReply> {
  try {
    return { tables: await mergeTables(new Directory(nodeFileSystem, path), job) }
  } catch (error) {
    const { code, retryable } =
      error instanceof StoreError ? error : { code: 'LEVEL_IO_ERROR' as const, retryable: false }
    return { failure: { code, retryable, message: messageOf(error), systemCode: systemCode(error) } }
  }
}

parentPort?.on('message', async (request: WorkerRequest) => parentPort?.postMessage(await serve(request)))
