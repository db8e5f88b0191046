// Peers that break the protocol, each against a leader that the test has opened itself.

import { once } from 'node:events'
import { chmodSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { Directory } from '../../src/host/directory.ts'
import { nodeFileSystem } from '../../src/host/node-file-system.ts'
import { connect } from '../../src/sharing/endpoint.ts'
import { decodeReply, encodeHello, encodeRequest, Inbox } from '../../src/sharing/protocol.ts'
import { Receipts, UNKNOWN } from '../../src/sharing/receipts.ts'
import { StateFile } from '../../src/sharing/state-file.ts'
import { WriteBatch } from '../../src/wal/write-batch.ts'
import { run } from '../support/child.js'
import { range, seeded } from '../support/random.js'
import { filesOf, key } from '../support/stores.js'
import { turns } from '../support/waiting.js'
import { openHandles } from './handles.js'

function stateOf(db) {
  const state = StateFile.open(new Directory(nodeFileSystem, db.location))
  onTestFinished(() => state.close())
  return state
}

let followers = 0

/** A bare connection. `hello()` has a valid ticket, unless it is given a secret. */
async function peerOf(db) {
  const state = stateOf(db)
  const { endpoint } = state.readHeader()
  const socket = (await connect(db.location, endpoint)).ref()
  onTestFinished(() => socket.destroy())
  const [inbox, replies] = [new Inbox(), []]
  socket.on('data', (chunk) => {
    inbox.add(chunk)
    for (let body = inbox.next(1e5); body !== null; body = inbox.next(1e5)) replies.push(decodeReply(body))
  })
  const hello = (secret = state.writeTicket(endpoint)) => {
    socket.write(encodeHello({ follower: ++followers, hasUnansweredWrite: false, secret }))
    return secret
  }
  return { socket, replies, hello, closed: new Promise((resolve) => socket.on('close', resolve)) }
}

function put(number, name, value = '') {
  const writes = new WriteBatch()
  writes.add(name, value)
  return encodeRequest(number, { type: 'batch', writes })
}

test('a peer that could only read the state file, or repeats a used secret, is turned away', async () => {
  const [db] = await openHandles(1)
  const honest = await peerOf(db)
  const used = honest.hello()
  await once(honest.socket, 'data')
  const state = stateOf(db)
  const unused = state.writeTicket(state.readHeader().endpoint)
  const readable = readFileSync(join(db.location, 'bloom-level.sharing')).subarray(4096 + unused[0] * 32)
  for (const secret of [used, Buffer.alloc(16), readable.subarray(0, 16)]) {
    const peer = await peerOf(db)
    peer.hello(secret)
    peer.socket.write(put(1, 'a'))
    await peer.closed
    expect(peer.replies).toEqual([])
  }
  expect(await db.keys().all()).toEqual([])
})

test.runIf(process.getuid?.() === 0)('a user who may only read the directory can read, but not share', async () => {
  const [db] = await openHandles(1)
  await db.put('a', '1')
  chmodSync(db.location, 0o755)
  const code = `
    const warmUp = new BloomLevel(args[0], { multiprocess: true })
    await warmUp.open().then(() => warmUp.close())
    process.setgid(65534)
    process.setuid(65534)
    const error = await new BloomLevel(args[0], { multiprocess: true }).open().catch((error) => error.cause)
    console.log(error.code, error.cause.code, await new BloomLevel(args[0], { readOnly: true }).get('a'))`
  expect(await run(code, [db.location])).toBe('LEVEL_IO_ERROR EACCES 1')
  expect(statSync(join(db.location, filesOf(db.location, /^lead-/)[0])).mode & 0o002).toBe(0)
})

test.each([
  ['too long for a hello', false, [0, 1, 0, 0], /256 bytes, and the limit is 64/],
  ['too long for a request', true, [255, 255, 255, 255], /4294967295 bytes/],
  ['of an unknown type', true, [2, 0, 0, 0, 1, 99], /type is unknown/],
  ['a batch whose key runs past its end', true, [11, 0, 0, 0, 1, 0, 8, 9, 0, 0, 0, 0, 0, 0, 0], /runs past the end/],
])('a message that is %s is refused, and the leader goes on', async (_, isGreeted, bytes, reason) => {
  const [leader, db] = await openHandles(2)
  const peer = await peerOf(leader)
  if (isGreeted) peer.hello()
  peer.socket.write(Buffer.from(bytes))
  await peer.closed
  expect(peer.replies.at(-1).error.message).toMatch(reason)
  await db.put('a', '1')
  expect(await leader.keys().all()).toEqual(['a'])
})

test('requests with a random byte changed never harm the leader, seed 1', async () => {
  const [leader, db] = await openHandles(2)
  const random = seeded(1)
  for (let round = 0; round < 100; round++) {
    const peer = await peerOf(leader)
    const message = put(1, 'key', 'value')
    message[random(message.length)] = random(2) ? random(12) : random(256)
    peer.hello()
    peer.socket.end(message)
    await peer.closed
  }
  await db.put('a', '1')
  expect(await leader.get('a')).toBe('1')
})

test('the leader keeps at most 64 connections that have shown no ticket', async () => {
  const [leader] = await openHandles(1)
  const peers = []
  while (peers.length < 70) peers.push(await peerOf(leader))
  await Promise.all(peers.slice(0, 6).map(({ closed }) => closed))
  expect(peers.filter(({ socket }) => !socket.destroyed)).toHaveLength(64)
})

test('the leader stops reading from a sender whose requests pile up', async () => {
  const [leader] = await openHandles(1)
  const peer = await peerOf(leader)
  peer.hello()
  const turn = { keys: [1], leaseMs: 1e6, holdsWriters: false }
  peer.socket.write(Buffer.concat(range(1100, (i) => encodeRequest(i + 1, { type: 'takeTurn', id: i, turn }))))
  for (let i = 0; i < 40; i++) peer.socket.write(put(2000 + i, key(i), Buffer.alloc(100_000)))
  await turns(200)
  expect(peer.socket.writableLength).toBeGreaterThan(3_000_000)
  expect(await leader.keys().all()).toEqual([])
})

test.each([
  ['reached the log', 12, [7], 5],
  ['did not reach the log', 11, [7], 0],
  ['may have been overtaken by a writer that does not share', 12, [9], UNKNOWN],
])('a pending receipt whose write %s is settled for good', async (_, sequence, logIds, applied) => {
  const [db] = await openHandles(1)
  await db.close()
  const state = stateOf(db)
  const first = new Receipts(state, 10, [7])
  first.notePending(first.claim(42, false), { request: 5, sequence: 12, logId: 7 })
  new Receipts(state, sequence, logIds)
  const third = new Receipts(state, 100, [20])
  expect([third.claim(42, true).applied, third.claim(43, true).applied]).toEqual([applied, UNKNOWN])
})
