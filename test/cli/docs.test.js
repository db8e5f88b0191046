import { cpSync, readFileSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { launch, MAIN, ROOT, test } from './command.js'

const COMMANDS = 'get put del scan clear explain inspect dump verify repair compact size import export migrate'.split(
  ' ',
)
const withShell = test.skipIf(process.platform === 'win32')

/** Lays out what the examples start from, and returns a function that runs a line of shell there. */
async function prepare(here) {
  for (const name of ['elements.csv', 'planets.jsonl']) cpSync(join(ROOT, 'data', name), here.path(name))
  const levelDb = new ClassicLevel(here.path('leveldb'))
  await levelDb.put('ada', 'Lovelace')
  await levelDb.put('grace', 'Hopper')
  await levelDb.close()
  const options = { cwd: here.root, env: { ...process.env, NODE: process.execPath, MAIN } }
  return async (line) => {
    const script = line.replaceAll('bloom-level', '"$NODE" "$MAIN"')
    const words = line.trim().split(' ').slice(1)
    const needsShell = /[|<>]/.test(line)
    const { code, stdout, stderr } = await (needsShell
      ? launch('sh', ['-c', script], options).result
      : here.run(...words.map((word) => word.replace(/^'(.*)'$/, '$1'))))
    return { code, stdout: stderr + stdout }
  }
}

withShell('the examples in docs/cli.md print what the page shows', async ({ here, expect }) => {
  const run = await prepare(here)
  const page = readFileSync(join(ROOT, 'docs/cli.md'), 'utf8')
  const examples = [...page.matchAll(/^\$ (.*)\n((?:(?!\$ |```).*\n)*)/gm)]
  expect(examples.length).toBeGreaterThan(COMMANDS.length)
  for (const [, line, shown] of examples) {
    const { stdout } = await run(line)
    expect(stdout.replaceAll(realpathSync(here.root), '…'), line).toBe(shown)
  }
})

withShell("each command's help has examples that run", async ({ here, expect }) => {
  const run = await prepare(here)
  await here.fill('db', [['ada', 'Lovelace']])
  here.write('backup.jsonl', '')
  for (const command of COMMANDS) {
    const { stdout } = await here.run(`${command} --help`)
    const examples = stdout.match(/^ {2}bloom-level .*/gm)
    for (const line of examples) expect((await run(line)).code, line).toBeLessThan(2)
  }
})

test('--version gives the version of the package', async ({ here, expect }) => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json')))
  expect(await here.start('--version').result).toMatchObject({ code: 0, stdout: `${version}\n` })
})
