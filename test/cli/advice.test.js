// Every command that the program recommends is typed into a shell as it was printed, however the program was started.

import { cpSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { launch, MAIN, numbered, ROOT, test } from './command.js'

const withShell = test.skipIf(process.platform === 'win32')
const USERS_PATH = [dirname(process.execPath), '/usr/bin', '/bin'].join(delimiter)

function shell(line, cwd, env = {}) {
  return launch('sh', ['-c', line], { cwd, env: { PATH: USERS_PATH, ...env } }).result
}

function link(target, path) {
  mkdirSync(dirname(path), { recursive: true })
  symlinkSync(target, path)
}

function makeClone(root) {
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(root, name), { recursive: true })
  link(join(ROOT, 'node_modules'), join(root, 'node_modules'))
}

/** Each sets up a directory, and returns how the program is started there and how it should name itself. */
const WAYS = {
  'in a clone'(root) {
    makeClone(root)
    return { start: 'node dist/cli/main.js', shown: 'node dist/cli/main.js' }
  },
  'by npm, from a folder of a clone'(root) {
    makeClone(root)
    const env = { INIT_CWD: join(root, 'dist') }
    return { start: 'node dist/cli/main.js', env, shown: `node ${root}/dist/cli/main.js` }
  },
  "by a project's script"(root) {
    const bin = join(root, 'node_modules/.bin')
    link(MAIN, join(bin, 'bloom-level'))
    const env = { PATH: bin + delimiter + USERS_PATH, INIT_CWD: root }
    return { start: 'bloom-level', env, shown: 'node node_modules/.bin/bloom-level' }
  },
  'from a path with a space'(root) {
    makeClone(join(root, 'my tools'))
    return { start: "node 'my tools/dist/cli/main.js'", shown: "node 'my tools/dist/cli/main.js'" }
  },
  'from the PATH'(root) {
    link(MAIN, join(root, 'bin/bloom-level'))
    const env = { PATH: join(root, 'bin') + delimiter + USERS_PATH }
    return { start: 'bloom-level', env, usersEnv: env, shown: 'bloom-level' }
  },
}

withShell.for(Object.keys(WAYS))(
  'started %s, the program names itself so that it runs',
  async (way, { here, expect }) => {
    const root = realpathSync(here.root)
    const { start, env, usersEnv, shown } = WAYS[way](root)
    const example = (await shell(`${start} size --help`, root, env)).stdout.trimEnd().split('\n').at(-1).trim()
    expect(example).toBe(`${shown} size --capacity 1000000 --rate 0.01`)
    expect(await shell(example, root, usersEnv)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('9,585,059'),
    })
  },
)

withShell('the remedies for an overfilled filter and for damage work as printed', async ({ here, expect }) => {
  const run = (line) => shell(line, here.root)
  const command = `node '${MAIN}'`
  await here.fill('my db', numbered(100), { filter: { capacity: 10 } })
  const [, rebuild] = /run: (.*)/.exec((await run(`${command} inspect 'my db'`)).stdout)
  const { warnings } = JSON.parse((await run(`${command} inspect 'my db' --json`)).stdout)
  expect(warnings[0].remedy).toBe("bloom-level compact 'my db' --rebuild-filters")
  expect((await run(rebuild)).code).toBe(0)
  expect((await here.json('inspect', 'my db')).warnings).toEqual([])

  const [table] = here.files('my db').find(([name]) => name.endsWith('.sst'))
  const bytes = readFileSync(here.path('my db', table))
  writeFileSync(here.path('my db', table), bytes.fill(0, 20, 30))
  const [, repair] = /with: (.*)/.exec((await run(`${command} verify 'my db'`)).stdout)
  // The library's own error recommends the same subcommand.
  expect((await run(`${command} scan 'my db'`)).stderr).toContain(repair.replace(" 'my db'", ''))
  await run(repair)
  expect((await here.run('verify', 'my db')).code).toBe(0)
})
