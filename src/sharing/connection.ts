// The leader's end of the connection to one follower. It checks the hello, and then performs requests and answers them.
//
// Memory is bounded by backpressure. A connection has one write under way at a time, and a limited number of other
// requests. Beyond that, or if the follower doesn't read its replies, the leader stops reading from the socket.

import type { Socket } from 'node:net'
import type { Reader } from '../bytes/bytes.ts'
import { Corruption, messageOf, StoreError } from '../errors.ts'
import {
  decodeHello,
  decodeRequest,
  encodeError,
  encodeResults,
  type Hello,
  Inbox,
  isWrite,
  MAX_HELLO_BYTES,
  MAX_REQUEST_BYTES,
  type Request,
} from './protocol.ts'
import { type Receipt, UNKNOWN } from './receipts.ts'

export const MAX_UNANSWERED = 1024

/** What a connection needs from its leader. */
export interface Service {
  /** False while the leader is opening or closing. */
  readonly isServing: boolean
  /** Returns null if the peer is turned away. */
  admit(connection: Connection, hello: Hello): Receipt | null
  perform(request: Request, sender: { receipt: Receipt; number: number }): Promise<boolean>
  dismiss(connection: Connection, receipt: Receipt | null): void
}

let connections = 0

export class Connection {
  /** The prefix of the ids of this follower's transactions. */
  readonly name = `${++connections}:`
  readonly #socket: Socket
  readonly #leader: Service
  readonly #inbox = new Inbox()
  #receipt: Receipt | null = null
  #unanswered = 0
  #isWriting = false
  /** A write that has arrived while another is under way. */
  #nextWrite: (() => void) | null = null
  #isClosed = false

  constructor(socket: Socket, leader: Service) {
    this.#socket = socket
    this.#leader = leader
    socket.on('data', (chunk) => {
      this.#inbox.add(chunk)
      this.serve()
    })
    socket.on('drain', () => this.serve())
    socket.on('close', () => {
      this.#isClosed = true
      // A write that is under way still needs its receipt.
      if (!this.#isWriting) leader.dismiss(this, this.#receipt)
    })
  }

  hangUp(): void {
    this.#socket.destroy()
  }

  /** Takes up as many of the messages that have arrived as the limits allow. */
  serve(): void {
    try {
      while (this.#mayRead) {
        const body = this.#inbox.next(this.#receipt === null ? MAX_HELLO_BYTES : MAX_REQUEST_BYTES)
        if (body === null) break
        if (this.#receipt === null) this.#greet(body)
        else this.#take(body, this.#receipt)
      }
    } catch (error) {
      const problem = error instanceof Corruption ? error.problem : messageOf(error)
      const isMalformed = error instanceof Corruption || !(error instanceof StoreError)
      const refusal = new StoreError('LEVEL_IO_ERROR', `The store's leader has refused a message: ${problem}.`)
      this.#socket.write(encodeError(0, isMalformed ? refusal : error))
      this.hangUp()
    }
    if (this.#mayRead) this.#socket.resume()
    else this.#socket.pause()
  }

  get #mayRead(): boolean {
    const isFull = this.#nextWrite !== null || this.#unanswered >= MAX_UNANSWERED || this.#socket.writableNeedDrain
    return this.#leader.isServing && !this.#socket.destroyed && !isFull
  }

  #greet(body: Reader): void {
    const receipt = this.#leader.admit(this, decodeHello(body))
    this.#receipt = receipt
    if (receipt === null) this.hangUp()
    else this.#socket.write(encodeResults(0, [receipt.index, receipt.applied - UNKNOWN]))
  }

  #take(body: Reader, receipt: Receipt): void {
    const { number, request } = decodeRequest(body, this.name)
    const start = (): void => void this.#answer(request, receipt, number)
    if (isWrite(request) && this.#isWriting) this.#nextWrite = start
    else start()
  }

  async #answer(request: Request, receipt: Receipt, number: number): Promise<void> {
    this.#unanswered++
    this.#isWriting ||= isWrite(request)
    let reply: Uint8Array
    try {
      reply = encodeResults(number, [Number(await this.#leader.perform(request, { receipt, number }))])
    } catch (error) {
      reply = encodeError(number, error)
    }
    this.#unanswered--
    // A failure may come from the closing itself, so the follower is left to ask the next leader.
    if (!this.#leader.isServing) return
    if (!this.#socket.destroyed) this.#socket.write(reply)
    if (isWrite(request)) {
      const next = this.#nextWrite
      this.#isWriting = false
      this.#nextWrite = null
      if (this.#isClosed) this.#leader.dismiss(this, receipt)
      else next?.()
    }
    this.serve()
  }
}
