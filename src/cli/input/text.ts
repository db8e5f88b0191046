// The one place where a user's file becomes text.

import { createReadStream } from 'node:fs'

export async function* readText(file: string, options: { encoding?: string } = {}): AsyncGenerator<string> {
  const decoder = new TextDecoder(options.encoding, { fatal: true })
  for await (const chunk of createReadStream(file)) yield decoder.decode(chunk, { stream: true })
  yield decoder.decode()
}
