import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { AS_BYTES, launch, numbered, ROOT, test } from './command.js'

/** Leaves some entries in tables and some in the log. */
async function makeLevelDb(here) {
  const db = new ClassicLevel(here.path('old'), AS_BYTES)
  await db.batch(numbered(3000).map(([key, value]) => ({ type: 'put', key, value })))
  await db.compactRange('a', 'z')
  await db.del('key-000007')
  await db.put(Buffer.of(0xff, 0), Buffer.alloc(0))
  await db.sublevel('users').put('ada', '1815')
  return db
}

test('migrate copies every entry, and changes no file of the source', async ({ here, expect }) => {
  const source = await makeLevelDb(here)
  const hex = { keyEncoding: 'hex', valueEncoding: 'hex' }
  const entries = await source.iterator(hex).all()
  await source.close()
  const files = here.files('old')

  expect((await here.run('scan old')).stderr).toContain('bloom-level migrate')
  expect(await here.json('migrate old new')).toMatchObject({ entries: 3001 })
  expect(await here.entries('new', hex)).toEqual(entries)
  expect(here.files('old')).toEqual(files)
  expect(readdirSync(here.path('new'), { withFileTypes: true }).filter((file) => file.isDirectory())).toEqual([])
  expect(await here.run('migrate old new')).toMatchObject({ code: 2, stderr: expect.stringContaining('not empty') })
})

test('migrate refuses a source that is missing or in use, and leaves nothing behind', async ({ here, expect }) => {
  expect((await here.run('migrate old new')).stderr).toContain('no such directory')
  expect(readdirSync(here.root)).toEqual([])
  const source = await makeLevelDb(here)
  for (const target of ['file', 'file/new']) {
    here.write('file', 'x')
    expect((await here.run('migrate old', target)).stderr).toContain('file is a file')
    rmSync(here.path('file'))
  }
  expect((await here.run('migrate old old/new')).stderr).toContain("can't be inside old")
  // LevelDB's lock keeps out other processes.
  expect(await here.start('migrate old deep/new').result).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('in use'),
  })
  await source.close()
  expect(readdirSync(here.root)).toEqual(['old'])
})

test("migrate uses the working directory's classic-level, and says so if there is none", async ({ here, expect }) => {
  await (await makeLevelDb(here)).close()
  const install = (project, name) => {
    mkdirSync(here.path(project, 'node_modules'), { recursive: true })
    symlinkSync(join(ROOT, 'node_modules', name), here.path(project, 'node_modules', name), 'junction')
  }
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), here.path('tool', name), { recursive: true })
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json')))
  for (const name of Object.keys(dependencies)) install('tool', name)
  mkdirSync(here.path('app'))
  const args = [here.path('tool/dist/cli/main.js'), 'migrate', '../old', 'new']
  const migrate = () =>
    launch(process.execPath, args, { cwd: here.path('app'), env: { ...process.env, NODE_PATH: '' } }).result

  expect(await migrate()).toMatchObject({ code: 2, stderr: expect.stringContaining('npm install classic-level') })
  expect(existsSync(here.path('app/new'))).toBe(false)
  install('app', 'classic-level')
  expect(await migrate()).toMatchObject({ code: 0, stderr: '' })
})
