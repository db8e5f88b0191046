// All I/O goes through this interface, so that tests can fail any call or cut the power at any step.
// It is as raw as the system calls beneath it: directory.ts and file.ts add the retries and the error messages.

/** 'create' fails if the file exists. */
export type OpenMode = 'read' | 'update' | 'create'

export interface RawFile {
  /** Like `fetch` and `write`, may move fewer bytes than asked. */
  read(target: Uint8Array, offset: number, length: number, position: number): number
  /** A read that leaves the event loop free. */
  fetch(target: Uint8Array, offset: number, length: number, position: number): Promise<number>
  write(source: Uint8Array, offset: number, length: number, position: number): number
  size(): number
  truncate(length: number): void
  sync(): Promise<void>
  syncBlocking(): void
  close(): void
}

/** A lock is held for as long as this very file lies at this path. Plain data, so that a worker can check it too. */
export interface LockToken {
  path: string
  identity: string | null
}

export interface Lock {
  readonly mark: LockToken
  release(): void
}

/** `rename` and `remove` change the name before they return, so that no change can outlive the lock in some queue. */
export interface FileSystem {
  /** Whether a worker thread sees these same files. */
  readonly sharedWithWorkers: boolean
  /** Tests say here whether the disk counts as slow. Otherwise the reads are timed. */
  isSlow?(): boolean
  open(path: string, mode: OpenMode): RawFile
  list(directory: string): string[]
  /** Something that tells this file from any other at the same path, or null if there is none. */
  identify(path: string): string | null
  /** The same, but it also changes when the file is written to, and is not passed on with a freed inode. */
  fingerprint(path: string): string | null
  rename(from: string, to: string): void
  /** Resolves when the file's space is free. */
  remove(path: string): Promise<void>
  /** Makes missing parents too. */
  makeDirectory(path: string): void
  /** Fails unless it is empty. */
  removeDirectory(path: string): void
  syncDirectory(path: string): Promise<void>
  /** Resolves to null if another writer holds the lock. */
  lock(directory: string): Promise<Lock | null>
}
