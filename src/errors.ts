// The errors that the store raises. Each names the file, the cause and what to do next.

export type ErrorCode =
  | 'LEVEL_CONFLICT'
  | 'LEVEL_CORRUPTION'
  | 'LEVEL_DATABASE_NOT_OPEN'
  | 'LEVEL_DECODE_ERROR'
  | 'LEVEL_INVALID_KEY'
  | 'LEVEL_INVALID_VALUE'
  | 'LEVEL_IO_ERROR'
  | 'LEVEL_LOCKED'
  | 'LEVEL_NOT_SUPPORTED'
  | 'LEVEL_READONLY'
  | 'LEVEL_TRANSACTION_NOT_OPEN'

export class StoreError extends Error {
  readonly code: ErrorCode

  constructor(code: ErrorCode, message: string, cause?: unknown) {
    super(message, cause === undefined ? undefined : { cause })
    this.code = code
  }
}

export class Corruption extends StoreError {
  readonly file: string
  readonly problem: string

  constructor(file: string, problem: string) {
    const remedy = 'Restore a backup, or save what is readable with "bloom-level repair" or BloomLevel.repair().'
    super('LEVEL_CORRUPTION', `${file} is damaged: ${problem}. ${remedy}`)
    this.file = file
    this.problem = problem
  }
}

const NEEDS_DISK_SPACE = 'Free some disk space, then try again.'
const NEEDS_DESCRIPTORS = 'The process is out of file descriptors. Close some or raise the limit, then try again.'
const ADVICE: Record<string, string> = {
  ENOSPC: NEEDS_DISK_SPACE,
  EDQUOT: NEEDS_DISK_SPACE,
  EFBIG: 'Raise the limit on file size, then try again.',
  EMFILE: NEEDS_DESCRIPTORS,
  ENFILE: NEEDS_DESCRIPTORS,
  EROFS: 'On a read-only file system, open the store with readOnly: true.',
  EBUSY: 'Another program is using the file. Try again when that program has closed it.',
  ERR_ACCESS_DENIED:
    "Node's permission model forbids this. A store can be opened only with readOnly: true (see docs/hosts.md).",
  NotCapable:
    "Deno's permissions forbid this. The store needs --allow-read, --allow-write, and --allow-net for its lock.",
}

/** Wraps a failed system call. `action` completes the sentence "Could not ...", and `advice` replaces the usual one. */
export function ioError(action: string, path: string, cause: unknown, advice?: string): StoreError {
  if (cause instanceof StoreError) return cause
  const known = ADVICE[systemCode(cause)] ?? ADVICE[(cause as Error | undefined)?.name ?? '']
  const next = advice ?? known ?? 'Check the path, its permissions and the disk, then try again.'
  return new StoreError('LEVEL_IO_ERROR', `Could not ${action} ${path}: ${messageOf(cause)}. ${next}`, cause)
}

/** The same as abstract-level's error for an aborted signal. */
export function abortError(): Error {
  return Object.assign(new Error('Operation has been aborted'), { name: 'AbortError', code: 'LEVEL_ABORTED' })
}

/** The operating system's code for an error, such as ENOENT, or '' if it has none. */
export function systemCode(error: unknown): string {
  if (error instanceof StoreError) return systemCode(error.cause)
  return (error as { code?: string } | undefined)?.code ?? ''
}

/** This avoids `instanceof Error`, which is false for Node's own errors inside a test runner's sandbox. */
export function messageOf(error: unknown): string {
  return (error as Error | undefined)?.message ?? String(error)
}

/** Checks an invariant that only a bug could break, and stops the operation before the bug reaches the disk. */
export function assert(holds: boolean, invariant: string): asserts holds {
  if (!holds) throw new Error(`A bug in bloom-level broke an internal invariant: ${invariant}`)
}

/** Discards a failure that is harmless, or that is reported in some other way. */
export function ignore(): void {}
