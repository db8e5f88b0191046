// A tour of every action of the explorer, for comparing the engine in the standalone page with the engine under Node.

/** `act` gives an action's result or throws. Resolves to all the results, and the messages of the refusals. */
export async function tour(act, keys) {
  const results = []
  async function step(name, input = {}) {
    results.push([name, await act(name, input).catch(({ message }) => message.replace(/^\d+: /, ''))])
    return results.at(-1)[1]
  }
  await step('put', { key: 'é\\xff', value: '鍵'.repeat(40) })
  await step('load', { count: keys })
  await step('del', { key: 'otter-0' })
  await step('crash')
  await step('overwrite', { count: keys })
  await step('configure', { type: 'fuse', capacity: 9 })
  await step('flush')
  await step('lookUp', { key: 'é\\xff' })
  const { key, steps } = await step('lookUpAny', { kind: 'false-positive' })
  const { table } = steps.find(({ outcome }) => outcome === 'false-positive')
  for (const name of ['closeUp', 'bits', 'parts']) await step(name, { table, key, start: 0 })
  const { writes } = await step('compact')
  await step('merge', { job: writes.jobs.at(-1).number, position: 500 })
  await step('moment', { number: writes.timeline.last - 1 })
  return { results, step }
}
