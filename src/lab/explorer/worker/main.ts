// The Web Worker of the standalone page. It takes the server's place: it holds the scratch store, and carries out the
// same actions. The page's own thread only draws, and so stays responsive during a load.

import { perform } from '../actions.ts'
import type { WorkerReply, WorkerRequest } from '../protocol.ts'
import { messageOf } from '../refusal.ts'
import { Subject } from '../subject.ts'

declare const self: {
  onmessage(event: { data: WorkerRequest }): void
  postMessage(reply: WorkerReply): void
}

const subject = Subject.scratch()

self.onmessage = async ({ data: { id, name, input } }) => {
  try {
    // As JSON, so that the page gets exactly what the server would send.
    self.postMessage({ id, ok: true, body: JSON.stringify(await perform(await subject, name, JSON.parse(input))) })
  } catch (error) {
    self.postMessage({ id, ok: false, body: JSON.stringify({ error: messageOf(error as Error) }) })
  }
}
