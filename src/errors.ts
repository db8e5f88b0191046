// The errors that the store raises. Each names the file, the cause and what to do next.

export type ErrorCode =
  | 'LEVEL_CORRUPTION'
  | 'LEVEL_DATABASE_NOT_OPEN'
  | 'LEVEL_INVALID_KEY'
  | 'LEVEL_INVALID_VALUE'
  | 'LEVEL_IO_ERROR'
  | 'LEVEL_LOCKED'
  | 'LEVEL_NOT_SUPPORTED'
  | 'LEVEL_READONLY'

export class StoreError extends Error {
  readonly code: ErrorCode
  /** The same step may work later, once there is disk space or a free file descriptor. */
  retryable = false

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

const NEEDS_ROOM = 'Free some disk space, then try again.'
const NEEDS_DESCRIPTORS = 'Lower maxOpenFiles or raise the limit on open files, then try again.'
const RETRY_ADVICE: Record<string, string> = {
  ENOSPC: NEEDS_ROOM,
  EDQUOT: NEEDS_ROOM,
  EFBIG: 'Raise the limit on file size, then try again.',
  EMFILE: NEEDS_DESCRIPTORS,
  ENFILE: NEEDS_DESCRIPTORS,
}

export function ioError(action: string, path: string, cause: unknown): StoreError {
  // After a failed sync the kernel may have dropped the data, so a second try that "works" would prove nothing.
  const advice = action === 'sync' ? undefined : RETRY_ADVICE[systemCode(cause)]
  const next = advice ?? 'Check the path, its permissions and the disk, then reopen the store.'
  const error = new StoreError('LEVEL_IO_ERROR', `Could not ${action} ${path}: ${messageOf(cause)}. ${next}`, cause)
  error.retryable = advice !== undefined
  return error
}

export function isRetryable(error: unknown): boolean {
  return error instanceof StoreError && error.retryable
}

/** The operating system's code for an error, such as ENOENT, or '' if it has none. */
export function systemCode(error: unknown): string {
  if (error instanceof StoreError) return systemCode(error.cause)
  return (error as { code?: string } | undefined)?.code ?? ''
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** For a failure that changes nothing, or that is reported by another path. */
export function ignore(): void {}
