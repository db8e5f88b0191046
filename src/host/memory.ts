// The process's memory: how much there is, and how to get some back.

/** V8 starts a collection when its buffers have grown by this much. */
const COLLECTION_BYTES = 64 << 20

/** What the process may use: its container's limit, or else the machine's memory. */
export function memoryLimit(): number {
  try {
    const limits = [process.constrainedMemory?.(), process.getBuiltinModule('node:os').totalmem()]
    return Math.min(...limits.filter((limit) => limit > 0))
  } catch {
    // Deno may forbid asking.
    return Number.POSITIVE_INFINITY
  }
}

/** Has this thread's dead buffers freed soon. Pages that nobody touches cost nothing, and yet make V8 collect. */
export function collectBuffers(): void {
  try {
    Buffer.allocUnsafeSlow(COLLECTION_BYTES * 2)
  } catch {
    // Where address space is short, the failed attempt has had the same effect.
  }
}
