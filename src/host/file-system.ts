// The file system interface, like LevelDB's Env. All I/O goes through it, so that tests can fail any call or simulate a
// power loss at any step. It is as raw as the system calls: directory.ts and file.ts add retries and error messages.

/** 'create' fails if the file exists. */
export type OpenMode = 'read' | 'update' | 'create'

export interface RawFile {
  /** `read`, `fetch` and `write` return the number of bytes transferred, which may be less than `length`. */
  read(target: Uint8Array, offset: number, length: number, position: number): number
  /** An asynchronous read, which doesn't block the event loop. */
  fetch(target: Uint8Array, offset: number, length: number, position: number): Promise<number>
  write(source: Uint8Array, offset: number, length: number, position: number): number
  size(): number
  truncate(length: number): void
  sync(): Promise<void>
  syncBlocking(): void
  close(): void
}

/**
 * Identifies the lock file. The lock is held for as long as the file with this identity is at this path. The token is
 * plain data, so that a worker thread can check it too.
 */
export interface LockToken {
  path: string
  identity: string | null
}

export interface Lock {
  readonly token: LockToken
  release(): void
}

/**
 * `rename` and `remove` change the name before they return, so that no queued change can take effect after the lock has
 * been released.
 */
export interface FileSystem {
  /** Whether a worker thread sees these same files. */
  readonly sharedWithWorkers: boolean
  /** Lets a test decide whether the disk counts as slow. Without it, disk.ts times the reads. */
  isSlow?(): boolean
  open(path: string, mode: OpenMode): RawFile
  list(directory: string): string[]
  /** Returns a string that tells this file from any other at the same path, or null if there is no file. */
  identify(path: string): string | null
  /** Like `identify`, but the string also changes when the file is written to, or its inode is reused. */
  fingerprint(path: string): string | null
  rename(from: string, to: string): void
  /** Resolves when the file's disk space has been freed. */
  remove(path: string): Promise<void>
  /** Makes missing parents too. */
  makeDirectory(path: string): void
  /** Fails unless the directory is empty. */
  removeDirectory(path: string): void
  syncDirectory(path: string): Promise<void>
  /** Resolves to null if another writer holds the lock. */
  lock(directory: string): Promise<Lock | null>
}
