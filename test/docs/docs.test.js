import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { scratch } from '../support/stores.js'
import { asserting, blocksOf, node, RECIPES, ROOT, read, runRecipe } from './pages.js'

const PAGES = [
  'README.md',
  'CHANGELOG.md',
  ...readdirSync(new URL('docs', ROOT))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]

/** An empty project in which the package is installed. */
function project() {
  const directory = scratch()
  mkdirSync(join(directory, 'node_modules'))
  symlinkSync(fileURLToPath(ROOT), join(directory, 'node_modules', 'bloom-level'))
  return directory
}

test.each(['README.md', 'docs/getting-started.md'])(
  'the programs in %s, run in order in one project, print what is shown',
  async (page) => {
    const [programs, outputs] = [blocksOf(page, 'js'), blocksOf(page, 'text')]
    expect(programs.length).toBeGreaterThan(0)
    const directory = project()
    for (const [i, code] of programs.entries()) {
      writeFileSync(join(directory, 'index.mjs'), code)
      expect(await node(['index.mjs'], directory)).toEqual({ stdout: outputs[i], stderr: '' })
    }
  },
)

test.each(['docs/api.md', 'docs/classic-level.md', 'docs/filters.md', 'docs/operations.md', 'docs/sharing.md'])(
  'the code in %s runs, and gives the values shown',
  async (page) => {
    const examples = blocksOf(page, 'js')
    expect(examples.length).toBeGreaterThan(0)
    const directory = project()
    // One process runs them all, each in a directory of its own.
    const steps = examples.map((code, i) => {
      const own = join(directory, `example-${i + 1}`)
      mkdirSync(own)
      writeFileSync(join(own, 'example.mjs'), asserting(code))
      return `process.chdir(${JSON.stringify(own)}); await import('./example-${i + 1}/example.mjs')`
    })
    writeFileSync(join(directory, 'all.mjs'), steps.join('\n'))
    expect((await node(['all.mjs'], directory)).stderr).toBe('')
  },
)

test.each(RECIPES)('the %s recipe is shown whole, with what it prints', async (name) => {
  expect(blocksOf('docs/recipes.md', 'js')).toContain(read(`examples/${name}.js`))
  expect(blocksOf('docs/recipes.md', 'text')).toContain(await runRecipe(name, scratch()))
})

test('the module of the hot reloading recipe gives the same open store when it runs again', async () => {
  const directory = project()
  writeFileSync(
    join(directory, 'db.mjs'),
    blocksOf('docs/recipes.md', 'js').find((code) => code.includes('getDb')),
  )
  const reloading = `const [first, second] = [await import('./db.mjs?1'), await import('./db.mjs?2')]
    await first.getDb().put('a', 1)
    console.log(first.getDb === second.getDb, first.getDb() === second.getDb(), await second.getDb().get('a'))`
  writeFileSync(join(directory, 'server.mjs'), reloading)
  expect(await node(['server.mjs'], directory)).toEqual({ stdout: 'false true 1\n', stderr: '' })
})

// The package is not published, so whoever registers its name would get to run their code.
const FETCHES_THE_NAME = [
  /\b(npx|pnpx|bunx|(npm|pnpm|yarn|bun|deno)( global)? (i|install|add|exec|x|dlx))\b[^`#\n]*[ =]bloom-level(?![\w./-])/,
  /npm:bloom-level/,
  /"bloom-level": *"(?!file:|git)/,
  /(unpkg\.com|esm\.sh|esm\.run|jsdelivr\.net\/npm)\/bloom-level/,
]
const fetchesTheName = (line) => FETCHES_THE_NAME.some((pattern) => pattern.test(line))

test.each([
  ['npm install bloom-level', true],
  ['npm i -g classic-level bloom-level@1', true],
  ['Run `npx --yes bloom-level demo`.', true],
  ['pnpm dlx bloom-level', true],
  ['"classic-level": "npm:bloom-level"', true],
  ['"bloom-level": "^1.2.0"', true],
  ['npm install bloom-level-1.2.0.tgz', false],
  ['npm install ../bloom-level', false],
])('the check for lines that fetch the name judges %s as %s', (line, expected) => {
  expect(fetchesTheName(line)).toBe(expected)
})

test.each(PAGES)('no line in %s would fetch the name bloom-level from a registry', (page) => {
  expect(read(page).split('\n').filter(fetchesTheName)).toEqual([])
})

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
