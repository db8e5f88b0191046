// A filter small enough to check by hand. It is the library's own BloomFilter, running in the browser.

import { BloomFilter } from '../../../filters/bloom.ts'
import { falsePositiveRate } from '../../../filters/formulas.ts'
import { byId, facts, html, on, radio, redraw } from './dom.ts'
import { percent } from './format.ts'
import { drawWiring, type Move } from './wiring.ts'

const EXAMPLE_BITS = 5
const EXAMPLE_HASHES = [(key: string) => Number(key), (key: string) => 2 * Number(key) + 3]
const EXAMPLE: Move[] = [
  { verb: 'Add', key: '9' },
  { verb: 'Add', key: '11' },
  { verb: 'Test', key: '16' },
]
const NUMBERS = Array.from({ length: 40 }, (_, number) => String(number))

let added: string[] = []
let latest: Move | null = null

const usesExampleHashes = (): boolean => byId('play-hashes').value === '0'
const isNumber = (key: string): boolean => /^(0|[1-9]\d{0,5})$/.test(key)

export function startPlayground(): void {
  for (const [step, { verb, key }] of EXAMPLE.entries()) {
    byId('example').append(html('button', { type: 'button', id: `example-${step}` }, `${step + 1}. ${verb} ${key}`))
    on(`example-${step}`, 'click', () => playExample(step))
  }
  on('play', 'submit', () => playTyped('Add'))
  on('play-test', 'click', () => playTyped('Test'))
  on('play-clear', 'click', () => {
    added = []
    play(null)
  })
  for (const id of ['play-bits', 'play-hashes']) on(id, 'change', reshape)
  playExample(0)
}

function playExample(step: number): void {
  byId('play-bits').value = String(EXAMPLE_BITS)
  byId('play-hashes').value = '0'
  added = EXAMPLE.slice(0, step).map(({ key }) => key)
  play(EXAMPLE[step], step)
}

function playTyped(verb: Move['verb']): void {
  if (!byId('play-key').reportValidity()) return
  const key = byId('play-key').value
  // The example's hashes are arithmetic, so any other key needs real ones.
  if (usesExampleHashes() && !isNumber(key)) byId('play-hashes').value = '2'
  play({ verb, key })
  byId('play-key').select()
}

/** The same keys go into a filter of the new shape. */
function reshape(): void {
  const bits = byId('play-bits')
  bits.valueAsNumber = Math.min(
    Math.max(Math.round(bits.valueAsNumber || EXAMPLE_BITS), Number(bits.min)),
    Number(bits.max),
  )
  if (usesExampleHashes()) added = added.filter(isNumber)
  play(latest !== null && (!usesExampleHashes() || isNumber(latest.key)) ? latest : null)
}

function play(move: Move | null, exampleStep = -1): void {
  const bits = byId('play-bits').valueAsNumber
  const filter = new BloomFilter<string>(
    usesExampleHashes() ? { bits, hashFunctions: EXAMPLE_HASHES } : { bits, hashes: Number(byId('play-hashes').value) },
  )
  latest = move
  if (move?.verb === 'Add' && !added.includes(move.key)) added.push(move.key)
  for (const key of added) filter.add(key)
  const setters = Array.from({ length: bits }, (_, bit) => added.filter((key) => filter.positions(key).includes(bit)))

  for (const step of EXAMPLE.keys()) byId(`example-${step}`).ariaPressed = String(step === exampleStep)
  redraw('wiring', drawWiring(filter, setters, move, usesExampleHashes()))
  redraw(
    'play-story',
    move === null ? 'Every bit is 0, so the filter says no to every key.' : tell(filter, setters, move),
  )
  drawAnswers(filter, move)
}

function tell(filter: BloomFilter<string>, setters: string[][], { verb, key }: Move): string {
  const list = (items: string[]): string => new Intl.ListFormat('en-GB').format(items)
  const positions = [...new Set(filter.positions(key))].sort((a, b) => a - b)
  const bits = `${positions.length > 1 ? 'bits' : 'bit'} ${list(positions.map(String))}`
  if (verb === 'Add') return `Adding ${key} sets ${bits}. The filter keeps only bits, never the key.`
  const unset = positions.find((bit) => !filter.bit(bit))
  if (unset !== undefined) return `No: bit ${unset} is 0, and adding ${key} would have set it. A no is always right.`
  if (added.includes(key)) return `Maybe, and rightly: ${key} was added. A bit is never unset, so it will always pass.`
  const culprits = [...new Set(positions.map((bit) => setters[bit][0]))]
  return `Maybe, but wrongly: a false positive. ${key} was never added, but ${list(culprits)} had set ${bits}.`
}

function drawAnswers(filter: BloomFilter<string>, move: Move | null): void {
  const answers = NUMBERS.map((key, i) => {
    const [kind, sign] = added.includes(key) ? ['found', '✓'] : filter.has(key) ? ['false-positive', '!'] : ['no', '✕']
    const name = `${key}: ${kind === 'found' ? 'added' : kind.replace('-', ' ')}`
    const input = radio('number', i, name, key === move?.key, () => play({ verb: 'Test', key }))
    return html('label', { class: kind }, input, key, html('small', {}, sign))
  })
  const absent = NUMBERS.filter((key) => !added.includes(key))
  const fooled = absent.filter((key) => filter.has(key)).length
  const { bits, hashes, count } = filter
  const set = Math.round(filter.fillRatio * bits)
  redraw('answers', ...answers)
  redraw(
    'play-facts',
    ...facts(
      ['Shape', `m = ${bits} bits, k = ${hashes}, n = ${count}`],
      [
        'Formula',
        '(1 − (1 − 1/m)',
        html('sup', {}, 'kn'),
        ')',
        html('sup', {}, 'k'),
        ` = ${percent(falsePositiveRate({ bits, hashes, count }))}`,
      ],
      [
        'These bits',
        `(${set}/${bits})`,
        html('sup', {}, String(hashes)),
        ` = ${percent(filter.expectedFalsePositiveRate)}`,
      ],
      ['Observed', `${fooled} of ${absent.length} = ${percent(fooled / (absent.length || 1))}`],
    ),
  )
}
