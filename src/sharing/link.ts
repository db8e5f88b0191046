// A follower's end of the connection to its leader. It shows its ticket, waits for the welcome, and then passes on the
// leader's replies. A link lasts as long as that leader does.

import type { Socket } from 'node:net'
import { threadId } from 'node:worker_threads'
import type { StoreError } from '../errors.ts'
import { nowMs } from '../host/clock.ts'
import type { Directory } from '../host/directory.ts'
import { connect } from './endpoint.ts'
import { decodeReply, encodeHello, type Hello, Inbox, MAX_REPLY_BYTES, type Reply } from './protocol.ts'
import { readApplied, UNKNOWN } from './receipts.ts'
import { type Header, PROTOCOL, StateFile } from './state-file.ts'

export interface LinkListener {
  /** `applied` is the number of this follower's last write that is in the log, or UNKNOWN. */
  onWelcome(link: Link, applied: number): void
  onReply(reply: Reply): void
}

export class Link {
  readonly leader: Header
  /** Resolves when the leader has welcomed this follower, or the link has closed. */
  readonly greeted: Promise<void>
  readonly closed: Promise<void>
  isWelcome = false
  receiptIndex = 0
  /** Why the leader hung up, if it said. */
  refusal: StoreError | null = null
  readonly #socket: Socket
  readonly #state: StateFile
  #onGreeted!: () => void

  private constructor(socket: Socket, state: StateFile, leader: Header) {
    this.#socket = socket
    this.#state = state
    this.leader = leader
    this.greeted = new Promise((resolve) => {
      this.#onGreeted = resolve
    })
    this.closed = new Promise((resolve) => {
      socket.on('close', () => {
        state.close()
        this.#onGreeted()
        resolve()
      })
    })
  }

  /** Resolves to null unless a leader that speaks this release's protocol is listening. */
  static async connect(directory: Directory): Promise<Link | null> {
    const state = StateFile.open(directory)
    let link: Link | null = null
    try {
      const header = state?.readHeader()
      const socket = header?.protocol === PROTOCOL ? await connect(directory.path, header.endpoint) : null
      if (socket && state && header) link = new Link(socket, state, header)
      return link
    } finally {
      if (link === null) state?.close()
    }
  }

  get isOpen(): boolean {
    return !this.#socket.destroyed
  }

  greet(hello: Omit<Hello, 'secret'>, listener: LinkListener): void {
    const { endpoint } = this.leader
    const secret = this.#state.writeTicket(endpoint)
    const inbox = new Inbox()
    const receive = (reply: Reply): void => {
      // Until the ticket is gone, nothing shows that this is the leader and not an impostor at a dead one's endpoint.
      if (!this.isWelcome && (reply.number !== 0 || this.#state.hasTicket(secret, endpoint))) this.close()
      else if (reply.number !== 0) listener.onReply(reply)
      else if ('error' in reply) this.refusal = reply.error
      else {
        this.isWelcome = true
        this.receiptIndex = reply.results[0]
        listener.onWelcome(this, reply.results[1] + UNKNOWN)
        this.#onGreeted()
      }
    }
    this.#socket.on('data', (chunk) => {
      inbox.add(chunk)
      try {
        for (let body = inbox.next(MAX_REPLY_BYTES); body && this.isOpen; body = inbox.next(MAX_REPLY_BYTES)) {
          receive(decodeReply(body))
        }
      } catch {
        // The next link starts from the receipt, so nothing is lost with this one.
        this.close()
      }
    })
    this.send(encodeHello({ ...hello, secret }))
  }

  send(message: Uint8Array): void {
    if (this.isOpen) this.#socket.write(message)
  }

  /** See `StateFile.publishedSequence`. */
  publishedSequence(): number | null {
    return this.isOpen ? this.#state.publishedSequence() : null
  }

  /** Blocks this thread until the write with this number is in the log, or until the deadline. */
  blockUntilApplied(number: number, deadlineMs: number): void {
    // A leader in this same thread can't run meanwhile.
    if (!this.isOpen || (this.leader.isThisProcess && this.leader.threadId === threadId)) return
    const cell = new Int32Array(new SharedArrayBuffer(4))
    while (readApplied(this.#state, this.receiptIndex) < number && nowMs() < deadlineMs) Atomics.wait(cell, 0, 0, 1)
  }

  close(): void {
    this.#socket.destroy()
  }
}
