// JSON documents of some 650 bytes under UUIDs in one sublevel, and an index by author and time in another.
//
// Every write raises its document's version, and the versions are kept here too. So each read is checked against the
// latest write.

import { createHash } from 'node:crypto'
import { textAt } from '../data.js'
import { check } from '../workloads.js'
import { inKeyOrder, listsKeys, writeInBatches } from './common.js'

const DOCUMENTS_PER_AUTHOR = 100
const PAGE_LENGTH = 20
const CHAINED_DOCUMENTS = 100
const IN_FLIGHT = 32
const FIRST_TIME = 1.7e12
const STATUSES = ['draft', 'published', 'archived']

function uuidAt(index) {
  const hex = createHash('md5').update(String(index)).digest('hex')
  // Joining gives a flat string, as one from a request is.
  return [hex.slice(0, 8), hex.slice(8, 12), hex.slice(12, 16), hex.slice(16, 20), hex.slice(20)].join('-')
}

function prepare(count) {
  const ids = Array.from({ length: count }, (_, index) => uuidAt(index))
  const authors = Array.from({ length: Math.ceil(count / DOCUMENTS_PER_AUTHOR) }, (_, i) => `author-${1e6 + i}`)
  const bodies = Array.from({ length: 5003 }, (_, i) => [0, 1, 2].map((part) => textAt(3 * i + part)).join(' '))
  return { ids, authors, bodies, order: inKeyOrder(ids), versions: new Uint32Array(count), busy: new Set() }
}

const authorAt = ({ authors }, index) => authors[index % authors.length]
const indexKeyAt = (run, index) => `${authorAt(run, index)}:${FIRST_TIME + index}`

function documentAt(run, index) {
  return {
    id: run.ids[index],
    version: run.versions[index],
    author: authorAt(run, index),
    createdAt: FIRST_TIME + index,
    status: STATUSES[index % STATUSES.length],
    title: textAt(index),
    body: run.bodies[index % run.bodies.length],
    tags: ['notes', STATUSES[(index + 1) % STATUSES.length]],
    counts: { views: index % 1000, likes: index % 37 },
  }
}

function checkDocument(run, index, found) {
  const { id, version, author, createdAt, status, title, body, tags, counts } = documentAt(run, index)
  check(found?.id, id)
  check(found.version, version)
  check(found.author, author)
  check(found.createdAt, createdAt)
  check(found.status, status)
  check(found.title, title)
  check(found.body, body)
  check(found.tags.length === 2 && found.tags[0] === tags[0] && found.tags[1] === tags[1], true)
  check(found.counts.views === counts.views && found.counts.likes === counts.likes, true)
}

/** The two writes that save a document. */
function savesOf(run, index) {
  return [
    { type: 'put', sublevel: run.documents, key: run.ids[index], value: documentAt(run, index) },
    { type: 'put', sublevel: run.byAuthor, key: indexKeyAt(run, index), value: run.ids[index] },
  ]
}

function savesOfNewVersion(run) {
  const index = run.random(run.size)
  run.versions[index]++
  return savesOf(run, index)
}

async function scan(run, reverse) {
  let seen = 0
  for await (const [id, document] of run.documents.iterator({ reverse })) {
    const index = run.order[reverse ? run.size - 1 - seen : seen]
    check(id, run.ids[index])
    checkDocument(run, index, document)
    seen++
  }
  check(seen, run.size)
}

/** An author's newest documents. */
async function readPage(run) {
  const { authors, size } = run
  const author = run.random(authors.length)
  const range = { gt: `${authors[author]}:`, lt: `${authors[author]};`, reverse: true, limit: PAGE_LENGTH }
  const documents = await run.documents.getMany(await run.byAuthor.values(range).all())
  check(documents.length, PAGE_LENGTH)
  const newest = size - 1 - ((size - 1 - author) % authors.length)
  for (let i = 0; i < PAGE_LENGTH; i++) checkDocument(run, newest - i * authors.length, documents[i])
}

async function readModifyWrite(run) {
  // Two updates of one document at once would lose one of them, in any store.
  let index = run.random(run.size)
  while (run.busy.has(index)) index = run.random(run.size)
  run.busy.add(index)
  const document = await run.documents.get(run.ids[index])
  checkDocument(run, index, document)
  document.version = ++run.versions[index]
  await run.documents.put(document.id, document)
  run.busy.delete(index)
}

export const documents = {
  title: 'documents',
  share: 1 / 5,
  prepare,
  sublevels: (level) => ({
    documents: level.sublevel('documents', { valueEncoding: 'json' }),
    byAuthor: level.sublevel('by-author'),
  }),
  load: {
    name: 'load',
    title: 'load in batches of 1,000',
    fill: (run) => writeInBatches(run, (index) => savesOf(run, index)),
  },
  workloads: {
    get: {
      title: 'get',
      async call(run) {
        const index = run.random(run.size)
        checkDocument(run, index, await run.documents.get(run.ids[index]))
      },
    },
    'get-sync': {
      title: 'getSync',
      synchronous: true,
      call(run) {
        const index = run.random(run.size)
        checkDocument(run, index, run.documents.getSync(run.ids[index]))
      },
    },
    scan: { title: 'scan', operations: (size) => size, call: (run) => scan(run, false) },
    reverse: { title: 'scan in reverse', operations: (size) => size, call: (run) => scan(run, true) },
    keys: listsKeys((run) => [run.documents, run.ids]),
    page: { title: `a page of ${PAGE_LENGTH}, by the index`, operations: () => 1, call: readPage },
    'page-32': { title: `${IN_FLIGHT} pages in flight`, inFlight: IN_FLIGHT, call: readPage },
    save: { title: 'save one with its index entry', call: (run) => run.level.batch(savesOfNewVersion(run)) },
    chained: {
      title: `chained batch of ${CHAINED_DOCUMENTS}`,
      operations: () => CHAINED_DOCUMENTS,
      call(run) {
        const batch = run.level.batch()
        for (let i = 0; i < CHAINED_DOCUMENTS; i++) {
          for (const { sublevel, key, value } of savesOfNewVersion(run)) batch.put(key, value, { sublevel })
        }
        return batch.write()
      },
    },
    'update-32': { title: `${IN_FLIGHT} read-modify-writes in flight`, inFlight: IN_FLIGHT, call: readModifyWrite },
  },
  async verify(run) {
    await scan(run, false)
    let entries = 0
    for await (const [key, id] of run.byAuthor.iterator()) {
      const index = Number(key.split(':')[1]) - FIRST_TIME
      check(key, indexKeyAt(run, index))
      check(id, run.ids[index])
      entries++
    }
    check(entries, run.size)
  },
}
