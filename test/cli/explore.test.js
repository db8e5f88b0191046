import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { workspace } from '../lab/command.js'
import { explore, numbered, storeOf } from '../lab/explorer-client.js'

function startExploring(...args) {
  const place = workspace()
  const child = place.start('explore', ...args)
  const done = child.result
  onTestFinished(() => {
    child.kill()
    return done
  })
  return { ...place, child, done, url: once(child.stdout, 'data').then(([line]) => String(line).trim()) }
}

test('it prints its URL, keeps its scratch store off the disk, and ends on SIGTERM', async () => {
  const { child, done, url, leftovers } = startExploring()
  expect(await url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/)
  expect(await (await fetch(await url)).text()).toContain('<title>bloom-level explorer</title>')
  expect(leftovers()).toEqual([])
  child.kill('SIGTERM')
  expect(await done).toMatchObject({ code: 0, stderr: expect.stringMatching(/^Open that .* Ctrl-C to stop\.\n$/) })
  expect(leftovers()).toEqual([])
})

test('--html writes one page that refers to no other file, and has the licences of what it bundles', async () => {
  const { cwd, run } = workspace()
  expect(await run('explore', '--html', 'page.html')).toMatchObject({ code: 0, stdout: '' })
  const page = readFileSync(join(cwd, 'page.html'), 'utf8')
  expect(page.match(/<\/script/gi)).toHaveLength(2)
  expect(page).not.toMatch(/page\.(js|css)"|<!--.*<script/s)
  for (const name of ['abstract-level', 'buffer', 'crc-32', 'events', 'pathe']) expect(page).toContain(`/*! ${name}\n`)
})

test('--html with a store, a port or a missing folder is a plain error, and writes nothing', async () => {
  const { cwd, run } = workspace()
  const cases = [
    [['store', '--html', 'page.html'], 'only a scratch store, not yours'],
    [['--html', 'page.html', '--port', '8080'], 'cannot be used with'],
    [['--html', 'missing/page.html'], 'Cannot write'],
  ]
  for (const [args, words] of cases) {
    expect(await run('explore', ...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(words) })
  }
  expect(readdirSync(cwd)).toEqual(['temp'])
})

test('it opens a directory read-only, on the port that is asked for', async () => {
  const directory = await storeOf([numbered(10)])
  const files = readdirSync(directory)
  const { port, close } = await explore(directory)
  await close()
  const { child, url, done } = startExploring(directory, '--port', port)
  expect(await url).toBe(`http://127.0.0.1:${port}/`)
  child.kill('SIGINT')
  expect((await done).stderr).toContain(`${directory}, read-only`)
  expect(readdirSync(directory)).toEqual(files)
})

test('a mistyped directory is a plain error, and is not created', async () => {
  const { cwd, run } = workspace()
  const { code, stderr } = await run('explore', 'usres')
  expect(code).toBe(2)
  expect(stderr).toMatch(/^error: .*does not exist at .*usres\. Check the path\.\n$/)
  expect(readdirSync(cwd)).not.toContain('usres')
})

test('a port that is taken or impossible is a plain error', async () => {
  const { port } = await explore(await storeOf([]))
  const { run, leftovers } = workspace()
  const failure = (words) => ({ code: 2, stdout: '', stderr: expect.stringContaining(words) })
  expect(await run('explore', '--port', port)).toMatchObject(failure(`error: Port ${port} is in use.`))
  expect(await run('explore', '--port', '70000')).toMatchObject(failure('0 to 65,535'))
  expect(leftovers()).toEqual([])
})
