import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import words from 'word-list'
import { blocksOf, node, ROOT } from './pages.js'

test('the README shows what `npm start` prints, but for the times', async () => {
  const { stdout } = await node(['dist/cli/main.js', 'demo', '--keys', words], fileURLToPath(ROOT))
  const withoutTimes = (text) => text.replace(/ +[\d.,]+ [µm]s/g, '')
  expect(withoutTimes(stdout)).toContain(withoutTimes(blocksOf('README.md', 'text')[1]))
})
