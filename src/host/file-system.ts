// All I/O goes through this interface, so that tests can fail any call or cut the power at any step.
// It is as raw as the system calls beneath it: directory.ts adds the retries and the error messages.

export type OpenMode = 'read' | 'update' | 'create'

export interface RawFile {
  /** Like `write`, may move fewer bytes than asked. */
  read(target: Uint8Array, offset: number, length: number, position: number): number
  write(source: Uint8Array, offset: number, length: number, position: number): number
  size(): number
  truncate(length: number): void
  sync(): Promise<void>
  syncBlocking(): void
  close(): void
}

export interface Lock {
  release(): Promise<void>
}

export interface FileSystem {
  /** Whether a worker thread sees these same files. */
  readonly sharedWithWorkers: boolean
  open(path: string, mode: OpenMode): RawFile
  list(directory: string): string[]
  rename(from: string, to: string): Promise<void>
  remove(path: string): Promise<void>
  /** Makes missing parents too. */
  makeDirectory(path: string): void
  removeDirectory(path: string): void
  syncDirectory(path: string): Promise<void>
  /** Resolves to null if another writer holds the lock. */
  lock(directory: string): Promise<Lock | null>
}
