/**
 * Counts the turns of the event loop during `work`. The store answers from memory at once, except when it yields to the
 * event loop, so a test that saw no turn has missed that path.
 */
export async function turnsDuring(work) {
  let turns = 0
  let immediate = setImmediate(function count() {
    turns++
    immediate = setImmediate(count)
  })
  try {
    await work()
  } finally {
    clearImmediate(immediate)
  }
  return turns
}
