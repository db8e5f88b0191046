// A stream can be read only once, and its start is needed to tell how to read it.

/** Reads until `enough` returns true. Returns what was read, and the whole sequence again, including any failure. */
export async function peek<T>(source: AsyncGenerator<T>, enough: (head: T[]) => boolean) {
  const head: T[] = []
  let failure: unknown = null
  try {
    for (let next = await source.next(); !next.done; next = await source.next()) {
      head.push(next.value)
      if (enough(head)) break
    }
  } catch (error) {
    if (head.length === 0) throw error
    failure = error
  }
  async function* whole(): AsyncGenerator<T> {
    yield* head
    if (failure !== null) throw failure
    yield* source
  }
  return { head, failure, whole: whole() }
}
