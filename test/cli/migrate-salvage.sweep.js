import { rmSync } from 'node:fs'
import { ClassicLevel } from 'classic-level'
import fc from 'fast-check'
import { mergeRuns } from '../../src/cli/leveldb/merge.ts'
import { survey } from '../../src/cli/leveldb/survey.ts'
import { seeded } from '../support/random.js'
import { AS_BYTES, test } from './command.js'
import {
  changesFor,
  combinations,
  DAMAGE,
  expectFaithful,
  makeHistory,
  salvage,
  withDamage,
} from './leveldb-history.js'

/** What a salvage would copy. Making a store of it each time would take an hour. */
async function readSalvage(here) {
  const { runs, damage } = await survey(here.path('old'), true, async () => {})
  return { damage, entries: [...mergeRuns(runs)].flat().map((entry) => entry.map(String)) }
}

test('the command salvages a store with any one or two of its files damaged', async ({ here }) => {
  const history = await makeHistory(here)
  for (const harms of combinations(Object.keys(history.names), 2)) {
    expectFaithful(history, harms, await withDamage(here, history, changesFor(harms), () => salvage(here)))
  }
})

const STATES = ['sound', ...Object.keys(DAMAGE)]

/** All 15,625 combinations for each state take minutes. Set SALVAGE_SAMPLES to that number to try them. */
const SAMPLES = Number(process.env.SALVAGE_SAMPLES ?? 500)

test.for(STATES)('with the manifest %s, combinations of other damage are salvaged', async (state, { here }) => {
  const history = await makeHistory(here)
  const first = state === 'sound' ? {} : { manifest: state }
  await withDamage(here, history, changesFor(first), async () => {
    const all = [...combinations(Object.keys(history.names).filter((role) => role !== 'manifest'))]
    for (const rest of seeded(STATES.indexOf(state) + 1)
      .shuffle(all)
      .slice(0, SAMPLES)) {
      const result = await withDamage(here, history, changesFor(rest), () => readSalvage(here))
      expectFaithful(history, { ...first, ...rest }, result)
    }
  })
})

test('a salvage is faithful wherever a file is cut', async ({ here }) => {
  const history = await makeHistory(here)
  for (const [role, name] of Object.entries(history.names)) {
    for (let length = 0; length < history.bytes.get(name).length; length++) {
      const changes = { [role]: (bytes) => bytes.subarray(0, length) }
      expectFaithful(
        history,
        { [role]: `cut at ${length}` },
        await withDamage(here, history, changes, () => readSalvage(here)),
      )
    }
  }
})

test.for([1, 2, 3, 4, 5])(
  'a random history with seed %i is copied as LevelDB reads it',
  async (seed, { here, expect }) => {
    const key = fc.uint8Array({ maxLength: 2 }).map((bytes) => Buffer.from(bytes.map((byte) => byte | 0xc0)))
    const write = fc.record({
      type: fc.constantFrom('put', 'put', 'del'),
      key,
      value: fc.nat(900).map((size) => Buffer.alloc(size, size)),
    })
    const batches = fc.sample(fc.array(write, { maxLength: 100, size: 'max' }), { seed, numRuns: 400 })
    const db = new ClassicLevel(here.path('old'), {
      ...AS_BYTES,
      writeBufferSize: 1 << 16,
      compression: seed % 2 === 0,
    })
    const hex = { keyEncoding: 'hex', valueEncoding: 'hex' }
    for (const [i, batch] of batches.entries()) {
      await db.open()
      await db.batch(batch)
      if (i % 40 !== 39) continue
      const entries = await db.iterator(hex).all()
      await db.close()
      expect(await here.run('migrate old new --salvage')).toMatchObject({ code: 0, stderr: '' })
      expect(await here.entries('new', hex)).toEqual(entries)
      rmSync(here.path('new'), { recursive: true })
    }
  },
)
