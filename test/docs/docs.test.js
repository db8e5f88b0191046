import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { scratch } from '../support/stores.js'
import { asserting, blocksOf, ROOT, read } from './pages.js'

const node = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd })
const PAGES = [
  'README.md',
  ...readdirSync(new URL('docs', ROOT))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

test.each(['README.md', 'docs/api.md', 'docs/classic-level.md', 'docs/filters.md'])(
  'the code in %s runs, and gives the values shown',
  async (page) => {
    const examples = blocksOf(page, 'js')
    expect(examples.length).toBeGreaterThan(0)
    for (const code of examples) {
      const directory = scratch()
      mkdirSync(join(directory, 'node_modules'))
      symlinkSync(fileURLToPath(ROOT), join(directory, 'node_modules', 'bloom-level'))
      writeFileSync(join(directory, 'example.mjs'), asserting(code))
      expect((await node(['example.mjs'], directory)).stderr).toBe('')
    }
  },
)

test.each(['usernames', 'blocklist', 'cache-guard'])(
  'the %s recipe is shown whole, with what it prints',
  async (name) => {
    expect(blocksOf('docs/recipes.md', 'js')).toContain(read(`examples/${name}.js`))
    const store = scratch()
    for (let run = 0; run < 2; run++) {
      const { stdout } = await node([fileURLToPath(new URL(`examples/${name}.js`, ROOT)), store])
      expect(blocksOf('docs/recipes.md', 'text')).toContain(stdout)
    }
  },
)

test.each(PAGES)('every link in %s leads somewhere', (page) => {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w\s-]/g, '')
      .replaceAll(' ', '-')
  const links = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)]
  const broken = links.filter(([, path, anchor]) => {
    const target = new URL(path, new URL(page, ROOT))
    if (!existsSync(target)) return true
    return (
      anchor !== undefined && ![...read(target).matchAll(/^#+ (.+)$/gm)].some(([, heading]) => slug(heading) === anchor)
    )
  })
  expect(broken.map(([link]) => link)).toEqual([])
})
