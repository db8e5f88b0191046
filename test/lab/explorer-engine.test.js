// The standalone page's engine, run with a Web Worker's globals and none of Node's. This finds a use of Node that the
// shims lack without starting a browser. test/browser/standalone.check.js runs the whole page.

import { runInNewContext } from 'node:vm'
import { expect, onTestFinished, test } from 'vitest'
import { EXPLORER_ENGINE } from '../../src/generated/explorer-engine.ts'
import { explore } from './explorer-client.js'
import { tour } from './explorer-tour.js'

test('without Node, the same actions give the same results', async () => {
  const channel = new MessageChannel()
  onTestFinished(() => channel.port1.close())
  const self = {}
  const timing = { setTimeout, queueMicrotask, performance, MessageChannel: Object.bind(null, channel) }
  // A context's globals are slow to reach, so the script is given its own as local names.
  const locals = 'const { Math, Number, Object, Uint8Array, DataView } = globalThis;'
  runInNewContext(`{${locals}\n${EXPLORER_ENGINE}\n}`, { self, console, TextEncoder, TextDecoder, ...timing })
  async function act(name, input) {
    const { ok, body } = await new Promise((resolve) => {
      self.postMessage = resolve
      self.onmessage({ data: { id: 1, name, input: JSON.stringify(input) } })
    })
    if (!ok) throw new Error(JSON.parse(body).error)
    return JSON.parse(body)
  }
  const { results } = await tour(act, 300)
  expect(results.filter(([, result]) => typeof result === 'string')).toEqual([['configure', expect.any(String)]])
  expect(results).toEqual((await tour((await explore()).act, 300)).results)
})
