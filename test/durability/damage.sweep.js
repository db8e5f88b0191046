import { expect, test } from 'vitest'
import { cutFiles, flipBytes, fuzzBehindChecksums } from './damage.js'

test('every flipped byte gives the right answer with a warning, or an error that names the file', async () => {
  expect(await flipBytes(1)).toBeGreaterThan(1500)
})

test('every file cut short at any byte is an error that names it, and repair opens it again', async () => {
  expect(await cutFiles(1)).toBeGreaterThan(1500)
})

test('damage with its checksums made valid again ends in an answer or a clear error, seed 2', async () => {
  expect(await fuzzBehindChecksums(2, 3000)).toBeGreaterThan(1000)
})
