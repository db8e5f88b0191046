// Finds the process's memory limit, which sizes the block cache, and prompts the garbage collector to free buffers.

/** V8 starts a collection when its buffers have grown by this much. */
const COLLECTION_BYTES = 64 << 20

/** The bytes of memory that the process may use: its container's limit, or else all of the machine's memory. */
export function memoryLimit(): number {
  try {
    const limits = [process.constrainedMemory?.(), process.getBuiltinModule('node:os').totalmem()]
    return Math.min(...limits.filter((limit) => limit > 0))
  } catch {
    // Deno's permissions may forbid these calls.
    return Number.POSITIVE_INFINITY
  }
}

/**
 * Makes V8 free this thread's unreachable buffers soon. A large allocation triggers a collection, and costs no memory
 * because its pages are never touched.
 */
export function collectBuffers(): void {
  try {
    Buffer.allocUnsafeSlow(COLLECTION_BYTES * 2)
  } catch {
    // The allocation can fail if address space is short, but V8 collects garbage before it gives up.
  }
}
