// The explorer's server: three files from memory, and the actions. It listens on loopback only. Any web page can make a
// browser call a loopback address, so it also checks that a request names this server and comes from its own page.

import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { EXPLORER_HTML, EXPLORER_SCRIPT, EXPLORER_STYLE } from '../../generated/explorer-page.ts'
import { type Input, perform } from './actions.ts'
import { messageOf, Refusal } from './refusal.ts'
import { Subject } from './subject.ts'

const LOOPBACK = '127.0.0.1'
const MAX_REQUEST_BYTES = 64 << 10

const FILES = new Map([
  ['/', { type: 'text/html', body: EXPLORER_HTML }],
  ['/page.js', { type: 'text/javascript', body: EXPLORER_SCRIPT }],
  ['/page.css', { type: 'text/css', body: EXPLORER_STYLE }],
])

const HEADERS = {
  'Content-Security-Policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // No string can be parsed as markup, even by mistake.
    "require-trusted-types-for 'script'",
  ].join('; '),
  'Cross-Origin-Resource-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'no-store',
}

export interface Explorer {
  url: string
  /** Stops serving, and closes the store. */
  close(): Promise<void>
}

/** With no directory it makes a scratch store. Port 0 is any that is free. */
export async function startExplorer({ directory, port = 0 }: { directory?: string; port?: number }): Promise<Explorer> {
  const subject = await (directory === undefined ? Subject.scratch() : Subject.ofDirectory(directory))

  const server = createServer((request, response) => {
    respond(request, response, (name, input) => perform(subject, name, input)).catch((error: Error) => {
      sendJson(response, error instanceof Refusal ? error.status : 500, { error: messageOf(error) })
    })
  })

  async function close(): Promise<void> {
    server.close()
    server.closeAllConnections()
    await subject.close()
  }

  try {
    await once(server.listen(port, LOOPBACK), 'listening')
  } catch (error) {
    await close()
    const { code, message } = error as NodeJS.ErrnoException
    const problem = code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${message})`
    throw new Error(`Port ${port} ${problem}. Choose another, or leave out --port to get a free one.`)
  }
  return { url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`, close }
}

async function respond(
  request: IncomingMessage,
  response: ServerResponse,
  act: (name: string, input: Input) => Promise<unknown>,
): Promise<void> {
  checkSender(request)
  const [path] = (request.url ?? '').split('?')
  const file = FILES.get(path)
  const action = /^\/actions\/(\w+)$/.exec(path)?.[1]
  if (file === undefined && action === undefined) throw new Refusal(404, 'There is no such page.')
  const methods = file === undefined ? ['POST'] : ['GET', 'HEAD']
  if (!methods.includes(request.method ?? '')) {
    response.setHeader('Allow', methods.join(', '))
    throw new Refusal(405, `Use ${methods[0]}.`)
  }
  if (file !== undefined) send(response, 200, file.type, file.body)
  else sendJson(response, 200, await act(action as string, await readInput(request)))
}

/** The Host header exposes another site's name that resolves to this machine, and Origin another site's page. */
function checkSender({ headers: { host, origin }, socket }: IncomingMessage): void {
  const ownHosts = [LOOPBACK, 'localhost'].map((name) => new URL(`http://${name}:${socket.localPort}`).host)
  if (!ownHosts.includes(host ?? '')) throw new Refusal(403, `The explorer answers only as ${ownHosts.join(' or ')}.`)
  if (origin !== undefined && origin !== `http://${host}`)
    throw new Refusal(403, 'The explorer answers only its own page.')
}

async function readInput(request: IncomingMessage): Promise<Input> {
  // A form can't send this type, and another site's script would need a permission that is never given.
  if (!/^application\/json\b/.test(request.headers['content-type'] ?? '')) throw new Refusal(415, 'Send JSON.')
  const chunks: Buffer[] = []
  let size = 0
  // What is over the limit is dropped as it comes, so that the sender can finish and read the refusal.
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length
    if (size <= MAX_REQUEST_BYTES) chunks.push(chunk)
  }
  if (size > MAX_REQUEST_BYTES) throw new Refusal(413, `A request may have ${MAX_REQUEST_BYTES >> 10} KiB at most.`)
  try {
    const input: unknown = JSON.parse(Buffer.concat(chunks).toString())
    if (typeof input === 'object' && input !== null && !Array.isArray(input)) return input as Input
  } catch {
    // Refused below, like any other body that is not an object.
  }
  throw new Refusal(400, 'The body must be a JSON object.')
}

function sendJson(response: ServerResponse, status: number, value: unknown): void {
  send(response, status, 'application/json', JSON.stringify(value))
}

function send(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, { ...HEADERS, 'Content-Type': `${type}; charset=utf-8` }).end(body)
}
