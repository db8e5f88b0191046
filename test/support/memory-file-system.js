// A file system in memory that keeps what was synced apart from what was not, and can be copied as a crash would
// leave it. `onStep` is called before every operation, and fails it by throwing.

import { basename, dirname } from 'node:path'

export const systemError = (code) => Object.assign(new Error(`${code}: simulated`), { code })

function applyChange(data, { position, bytes, length }) {
  const result = Buffer.alloc(length ?? Math.max(data.length, position + bytes.length))
  data.copy(result)
  bytes?.copy(result, position)
  return result
}

/** A file's bytes, or a directory's names. `current` is `durable` with the `pending` changes applied. */
class Node {
  static #count = 0
  identity = `file ${Node.#count++}`
  changes = 0

  constructor(durable) {
    this.durable = durable
    this.current = durable
    this.pending = []
  }

  get isDirectory() {
    return this.durable instanceof Map
  }

  apply(state, change) {
    if (!this.isDirectory) return applyChange(state, change)
    return new Map([...new Map([...state, ...change])].filter(([, node]) => node !== null))
  }

  change(change) {
    this.changes++
    this.pending.push(change)
    this.current = this.apply(this.current, change)
  }

  makeDurable(changes) {
    for (const change of changes) if (this.pending.includes(change)) this.durable = this.apply(this.durable, change)
    this.pending = this.pending.filter((change) => !changes.includes(change))
  }
}

/** What a disk may make of a write that was not synced. */
function mangle(change, random) {
  const { bytes } = change
  const fate = random.pick(bytes ? ['kept', 'kept', 'dropped', 'torn', 'zeroed', 'garbage'] : ['kept', 'dropped'])
  if (fate === 'kept' || fate === 'dropped') return fate === 'kept' ? [change] : []
  const good = bytes.subarray(0, random(bytes.length))
  const rest = bytes.length - good.length
  const tail = { torn: Buffer.alloc(0), zeroed: Buffer.alloc(rest), garbage: random.bytes(rest) }[fate]
  return [{ ...change, bytes: Buffer.concat([good, tail]) }]
}

export class MemoryFileSystem {
  sharedWithWorkers = false
  onStep = () => {}
  /** Whether the store is to treat the disk as slow, and what a read that it then makes waits for. */
  slow = () => false
  isSlow = () => this.slow()
  delayFetch = () => {}
  /** Whether a sync is to report success and do nothing. */
  skipsSync = () => false
  /** The most bytes that one read or write moves. */
  maxTransfer = Number.POSITIVE_INFINITY
  capacity = Number.POSITIVE_INFINITY
  openFiles = 0
  #root = new Node(new Map())
  #locks = new Map()
  #lockCount = 0

  /** As the death of the process leaves it: nothing is lost, and nothing has become durable. */
  afterKill() {
    const copies = new Map([[null, null]])
    const copy = (node) => {
      if (copies.has(node)) return copies.get(node)
      const names = (entries) => new Map([...entries].map(([name, child]) => [name, copy(child)]))
      const convert = node.isDirectory ? names : (same) => same
      const twin = new Node(convert(node.durable))
      twin.current = convert(node.current)
      twin.pending = node.pending.map(convert)
      copies.set(node, twin)
      return twin
    }
    return this.#withRoot(copy(this.#root))
  }

  /** As a loss of power leaves it. Without `random`, all that was not synced is gone. */
  afterPowerLoss(random) {
    const copy = (node) => {
      const changes = random ? node.pending.flatMap((change) => mangle(change, random)) : []
      const state = changes.reduce((before, change) => node.apply(before, change), node.durable)
      return new Node(node.isDirectory ? new Map([...state].map(([name, child]) => [name, copy(child)])) : state)
    }
    return this.#withRoot(copy(this.#root))
  }

  #withRoot(root) {
    const twin = new MemoryFileSystem()
    twin.#root = root
    return twin
  }

  #find(path) {
    const node = path === '/' ? this.#root : this.#find(dirname(path)).current.get(basename(path))
    if (node === undefined) throw systemError('ENOENT')
    return node
  }

  #link(path, node) {
    this.#find(dirname(path)).change(new Map([[basename(path), node]]))
  }

  readFile(path) {
    return Buffer.from(this.#find(path).current)
  }

  /** Replaces a file, or with null removes it, behind the store's back. */
  setFile(path, bytes) {
    this.#link(path, bytes && new Node(bytes))
  }

  usedBytes(node = this.#root) {
    return node.isDirectory
      ? [...node.current.values()].reduce((n, child) => n + this.usedBytes(child), 0)
      : node.current.length
  }

  /** Covers only what was written before the call. If it fails, those writes are never made durable, as on Linux. */
  async #sync(path, node) {
    const changes = [...node.pending]
    const skipped = this.skipsSync(path)
    await Promise.resolve()
    this.#finishSync(path, node, skipped ? [] : changes)
  }

  #finishSync(path, node, changes) {
    try {
      this.onStep('sync', path)
    } catch (error) {
      if (!node.isDirectory) node.pending = node.pending.filter((change) => !changes.includes(change))
      throw error
    }
    node.makeDurable(changes)
  }

  open(path, mode) {
    this.onStep(mode === 'create' ? 'create' : 'open', path)
    if (mode === 'create' && this.#find(dirname(path)).current.has(basename(path))) throw systemError('EEXIST')
    if (mode === 'create') this.#link(path, new Node(Buffer.alloc(0)))
    const node = this.#find(path)
    let closed = false
    const step = (operation) => {
      if (closed) throw new Error(`${path} is used after closing`)
      if (operation) this.onStep(operation, path)
    }
    this.openFiles++
    const read = (target, offset, length, position) => {
      step('read')
      const bytes = node.current.subarray(position, position + Math.min(length, this.maxTransfer))
      return bytes.copy(target, offset)
    }
    return {
      read,
      fetch: async (...call) => {
        await this.delayFetch()
        return read(...call)
      },
      write: (source, offset, length, position) => {
        step('write')
        const room = this.capacity === Number.POSITIVE_INFINITY ? length : this.capacity - this.usedBytes()
        const moved = Math.min(length, this.maxTransfer, Math.max(room, 0) + node.current.length - position)
        if (moved <= 0) throw systemError('ENOSPC')
        node.change({ position, bytes: Buffer.from(source.subarray(offset, offset + moved)) })
        return moved
      },
      size() {
        step('size')
        return node.current.length
      },
      truncate(length) {
        step('truncate')
        node.change({ length })
      },
      sync: async () => {
        step()
        await this.#sync(path, node)
      },
      syncBlocking: () => {
        step()
        this.#finishSync(path, node, this.skipsSync(path) ? [] : [...node.pending])
      },
      close: () => {
        step()
        closed = true
        this.openFiles--
      },
    }
  }

  list(directory) {
    this.onStep('list', directory)
    return [...this.#find(directory).current.keys()].sort()
  }

  identify(path) {
    this.onStep('identify', path)
    return this.#locks.get(path) ?? this.#find(dirname(path)).current.get(basename(path))?.identity ?? null
  }

  fingerprint(path) {
    this.onStep('identify', path)
    const node = this.#find(dirname(path)).current.get(basename(path))
    return node === undefined ? null : `${node.identity}, changed ${node.changes} times`
  }

  /** Takes the lock from its holder, as removing its file does. Returns whether there was one. */
  breakLock(directory) {
    return this.#locks.delete(directory)
  }

  rename(from, to) {
    this.onStep('rename', from)
    this.#find(dirname(from)).change(
      new Map([
        [basename(from), null],
        [basename(to), this.#find(from)],
      ]),
    )
  }

  async remove(path) {
    this.#find(path)
    this.onStep('remove', path)
    this.#link(path, null)
  }

  makeDirectory(path) {
    this.onStep('mkdir', path)
    if (path === '/') return
    this.makeDirectory(dirname(path))
    if (!this.#find(dirname(path)).current.has(basename(path))) this.#link(path, new Node(new Map()))
  }

  removeDirectory(path) {
    if (this.#find(path).current.size > 0) throw systemError('ENOTEMPTY')
    this.#link(path, null)
  }

  async syncDirectory(path) {
    await this.#sync(path, this.#find(path))
  }

  async lock(directory) {
    this.onStep('lock', directory)
    if (this.#locks.has(directory)) return null
    const identity = String(++this.#lockCount)
    this.#locks.set(directory, identity)
    const release = () => void (this.#locks.get(directory) === identity && this.#locks.delete(directory))
    return { token: { path: directory, identity }, release }
  }
}
