// The readers of users' files, called directly: there are too many forms to make a store for each.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, beforeEach, vi } from 'vitest'
import { readEntries } from '../../src/cli/import/entries.ts'
import { TextFile } from '../../src/cli/input/text.ts'

export const directory = mkdtempSync(join(tmpdir(), 'bloom-level-input-'))
afterAll(() => rmSync(directory, { recursive: true }))

/** What the readers have written to standard error in this test. */
export const said = { notes: '' }
beforeEach(() => {
  said.notes = ''
  const spy = vi.spyOn(process.stderr, 'write').mockImplementation((text) => {
    said.notes += text
  })
  return () => spy.mockRestore()
})

export function save(content) {
  writeFileSync(join(directory, 'file'), content)
  return join(directory, 'file')
}

export async function read(content, options = {}) {
  const file = new TextFile(save(content), options)
  const rows = []
  try {
    const flags = { key: 'id', quotes: true, valueEncoding: 'json', ...options }
    for await (const entry of readEntries(file, flags, () => {})) rows.push([`${entry.key}`, `${entry.value}`])
  } finally {
    file.close()
  }
  return rows
}
