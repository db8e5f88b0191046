// The stores that are not Level stores, behind the same calls as in stores.js. `whyNot` says why one can't run here.

import { execSync } from 'node:child_process'
import { existsSync, mkdirSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** lmdb and rocksdb-js read alike. */
const rangeReads = (db) => ({
  get: (key) => db.get(key),
  getMany: (keys) => db.getMany(keys),
  range: (start, limit) => {
    const entries = []
    for (const { key, value } of db.getRange({ start })) if (entries.push([key, value]) === limit) break
    return entries
  },
  scan(visit) {
    for (const { key, value } of db.getRange()) visit(key, value)
  },
  put: (key, value) => db.put(key, value),
  close: () => db.close(),
})

const lmdb = {
  kind: 'peer',
  note: 'lmdb syncs every commit. Its reads are synchronous, and it neither compresses nor checksums.',
  async load() {
    const { open } = await import('lmdb')
    return (path) => {
      const db = open({ path, noSubdir: false })
      return {
        ...rangeReads(db),
        getSync: (key) => db.get(key),
        putDurably: (key, value) => db.put(key, value).then(() => db.flushed),
        increment: (key) => db.transaction(() => void db.put(key, String(Number(db.get(key) ?? 0) + 1))),
        batch: (operations) =>
          db.batch(() => {
            for (const { key, value } of operations) db.put(key, value)
          }),
      }
    }
  },
}

// rocksdb-js is large and needs a newer Node than the project does, so it is installed at its first use.
const ROCKSDB = '@harperfast/rocksdb-js'
const ROCKSDB_HOME = fileURLToPath(new URL('../node_modules/.cache/bench-rocksdb/', import.meta.url))

const rocksdb = {
  kind: 'peer',
  folder: join(ROCKSDB_HOME, 'node_modules', ROCKSDB),
  note: `rocksdb is ${ROCKSDB} 2.15. A batch is a transaction, and a sync put is a put and then syncWal().`,
  whyNot() {
    const [major, minor] = process.versions.node.split('.').map(Number)
    if (major < 24 && !(major === 22 && minor >= 18)) return 'it needs Node 22.18, or 24 and up'
    if (existsSync(this.folder)) return
    mkdirSync(ROCKSDB_HOME, { recursive: true })
    // npm leaves the binary out unless it runs under this Node too.
    const env = { ...process.env, PATH: dirname(process.execPath) + delimiter + process.env.PATH }
    const command = `npm install --prefix . --no-save --ignore-scripts --no-audit --no-fund ${ROCKSDB}@2.15`
    try {
      execSync(command, { cwd: ROCKSDB_HOME, env, stdio: [0, 2, 2] })
    } catch {
      return 'npm could not install it'
    }
  },
  load() {
    const { RocksDatabase } = createRequire(ROCKSDB_HOME)(ROCKSDB)
    return (path) => {
      const db = RocksDatabase.open(path)
      // Its manual asks for one sync at a time, so the puts that arrive during one share the next.
      let running = Promise.resolve()
      let next
      const sync = () =>
        (next ??= running.then(() => {
          next = undefined
          running = db.syncWal()
          return running
        }))
      return {
        ...rangeReads(db),
        getSync: (key) => db.getSync(key),
        putDurably: (key, value) => db.put(key, value).then(sync),
        increment() {
          throw new Error('The benchmark has no transaction workload for rocksdb. Leave it out with --store.')
        },
        batch: (operations) =>
          db.transaction((transaction) => {
            for (const { key, value } of operations) transaction.putSync(key, value)
          }),
      }
    }
  },
}

const sqlite = {
  kind: 'peer',
  version: `SQLite ${process.versions.sqlite}`,
  note: 'sqlite is node:sqlite with WAL, WITHOUT ROWID, and synchronous=NORMAL (FULL for sync puts). Every call blocks.',
  whyNot: () => (isBuiltin('node:sqlite') ? undefined : 'this Node has no node:sqlite'),
  async load() {
    const { DatabaseSync } = await import('node:sqlite')
    const { serialize, deserialize } = await import('node:v8')
    return (path, options) => {
      mkdirSync(path, { recursive: true })
      const db = new DatabaseSync(join(path, 'store.db'))
      db.exec(
        'PRAGMA journal_mode = WAL; CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, value, turn) WITHOUT ROWID',
      )
      const select = db.prepare('SELECT value FROM entries WHERE key = ?')
      const from = db.prepare('SELECT key, value FROM entries WHERE key >= ? ORDER BY key LIMIT ?')
      // The workloads put the value that a key has already, which SQLite would neither write nor sync. `turn` changes.
      const upsert = db.prepare(
        'INSERT INTO entries VALUES (?, ?, 0) ON CONFLICT DO UPDATE SET value = excluded.value, turn = 1 - turn',
      )
      const documents = options?.valueEncoding === 'msgpack'
      const get = (key) => (documents ? deserialize(select.get(key).value) : select.get(key)?.value)
      let mode
      const write = (wanted, work) => {
        if (mode !== wanted) db.exec(`PRAGMA synchronous = ${wanted}`)
        mode = wanted
        work()
      }
      return {
        get,
        getSync: get,
        getMany: (keys) => keys.map(get),
        put: (key, value) => write('NORMAL', () => upsert.run(key, value)),
        putDurably: (key, value) => write('FULL', () => upsert.run(key, value)),
        batch: (operations) =>
          write('NORMAL', () => {
            db.exec('BEGIN')
            for (const { key, value } of operations) upsert.run(key, documents ? serialize(value) : value)
            db.exec('COMMIT')
          }),
        increment: (key) =>
          write('NORMAL', () => {
            db.exec('BEGIN IMMEDIATE')
            upsert.run(key, String(Number(get(key) ?? 0) + 1))
            db.exec('COMMIT')
          }),
        range: (start, limit) => from.all(start, limit).map(({ key, value }) => [key, value]),
        scan(visit) {
          for (const { key, value } of from.iterate('', -1)) visit(key, value)
        },
        close: () => db.close(),
      }
    }
  },
}

export const PEERS = { lmdb, rocksdb, sqlite }
