// The small filter's controls and answers. The explorer and the report both show it.

import { falsePositiveRate } from '../../../filters/formulas.ts'
import { byId, type Child, facts, html, on, radio, redraw } from '../../browser/dom.ts'
import { percent } from '../../units.ts'
import { type Answer, type Hashing, type Move, SmallFilter } from '../model.ts'
import { drawWiring } from './wiring.ts'

interface Example {
  name: string
  bits: number
  hashing: Hashing
  moves: Move[]
}

const ADD_BOTH: Move[] = [
  { verb: 'Add', key: '9' },
  { verb: 'Add', key: '11' },
]
/**
 * In the first, both hashes depend only on x mod 5, so its false positives collide whole with one key. The second shows
 * the usual kind, which takes its bits from different keys.
 */
const EXAMPLES: Example[] = [
  {
    name: 'Worked example',
    bits: 5,
    hashing: 'example',
    moves: [...ADD_BOTH, { verb: 'Test', key: '16' }, { verb: 'Remove', key: '11' }, { verb: 'Test', key: '9' }],
  },
  { name: 'With real hashes', bits: 10, hashing: 2, moves: [...ADD_BOTH, { verb: 'Test', key: '35' }] },
]
/** One for each button. They are numbered through both examples. */
const STEPS = EXAMPLES.flatMap((example) => example.moves.map((move, index) => ({ example, move, index })))
const MIN_BITS = 2
const MAX_BITS = 32
const NUMBERS = Array.from({ length: 40 }, (_, number) => String(number))
const EMPTY = 'Every bit is 0, so the filter says no to every key.'
const SIGNS: Record<Answer, [sign: string, words: string]> = {
  found: ['✓', 'added'],
  no: ['✕', 'no'],
  'false-positive': ['!', 'false positive'],
  'false-negative': ['?', 'false negative'],
}
const narrowScreen = matchMedia('(width < 40em)')

let filter = new SmallFilter(EXAMPLES[0].bits, EXAMPLES[0].hashing)
let latest: Move | null = null

export function startSmallFilter(place: HTMLElement): void {
  place.append(toolbar(), ...cards())
  for (const step of STEPS.keys()) on(`example-${step}`, 'click', () => playExample(step))
  on('play', 'submit', () => playTyped('Add'))
  on('play-test', 'click', () => playTyped('Test'))
  on('play-remove', 'click', () => playTyped('Remove'))
  on('play-clear', 'click', () => {
    filter = new SmallFilter(filter.bits, filter.hashing)
    draw(null, EMPTY)
  })
  for (const id of ['play-bits', 'play-hashes']) on(id, 'change', reshape)
  narrowScreen.addEventListener('change', () => redraw('wiring', drawWiring(filter, latest, narrowScreen.matches)))
  draw(null, `${EMPTY} Which bits will 9 set?`)
}

function toolbar(): HTMLElement {
  const button = (id: string, text: string) => html('button', { type: 'button', id }, text)
  const steps = STEPS.flatMap(({ example, move, index }, step) => [
    index === 0 && html('strong', {}, example.name),
    button(`example-${step}`, `${step + 1}. ${move.verb} ${move.key}`),
  ])
  const key = html('input', { id: 'play-key', size: 10, maxlength: 24, required: true, autocomplete: 'off' })
  const bits = html('input', { type: 'number', id: 'play-bits', min: MIN_BITS, max: MAX_BITS })
  const hashes = html(
    'select',
    { id: 'play-hashes' },
    html('option', { value: 'example' }, "the example's 2"),
    ...[1, 2, 3, 4].map((count) => html('option', { value: count }, `${count} of MurmurHash3`)),
  )
  return html(
    'div',
    { class: 'toolbar' },
    html('div', { id: 'example' }, ...steps),
    html(
      'form',
      { id: 'play' },
      html('label', {}, 'Key ', key),
      html('button', { type: 'submit' }, 'Add'),
      ...['Test', 'Remove', 'Clear'].map((verb) => button(`play-${verb.toLowerCase()}`, verb)),
    ),
    html('div', {}, html('label', {}, 'Bits ', bits), html('label', {}, 'Hashes ', hashes)),
  )
}

function cards(): HTMLElement[] {
  const signs = Object.values(SIGNS).map(([sign, words]) => html('span', {}, `${sign} ${words}`))
  return [
    html('div', { class: 'card' }, html('div', { id: 'wiring' }), html('p', { id: 'play-story', role: 'status' })),
    html(
      'div',
      { class: 'card' },
      html('strong', { id: 'answers-name' }, `Its answers for 0 … ${NUMBERS.at(-1)}`),
      html('div', { id: 'answers', role: 'radiogroup', 'aria-labelledby': 'answers-name' }),
      html('p', { class: 'signs quiet' }, ...signs),
      html('dl', { id: 'play-facts' }),
    ),
  ]
}

function playExample(step: number): void {
  const { example, move, index } = STEPS[step]
  filter = new SmallFilter(example.bits, example.hashing)
  const stories = example.moves.slice(0, index + 1).map((each) => filter.play(each))
  draw(move, stories[index], step)
}

function playTyped(verb: Move['verb']): void {
  const input = byId('play-key')
  if (!input.reportValidity()) return
  if (filter.takes(input.value)) play({ verb, key: input.value })
  else draw(null, "The example's hashes take only whole numbers below a million. For any key, choose MurmurHash3.")
  input.select()
}

const play = (move: Move): void => draw(move, filter.play(move))

/** Bits can't be carried over to another size or other hashes, so the keys go into a new filter. */
function reshape(): void {
  const bits = Math.min(Math.max(Math.round(byId('play-bits').valueAsNumber || filter.bits), MIN_BITS), MAX_BITS)
  const keys = [...filter.keys]
  filter = new SmallFilter(bits, Number(byId('play-hashes').value) || 'example')
  for (const key of keys) if (filter.takes(key)) filter.play({ verb: 'Add', key })
  const leftOut = filter.keys.size < keys.length ? " Words were left out: the example's hashes can't take them." : ''
  const rebuilt = `Each key now maps to different bits, so this is a new filter with the keys added again.${leftOut}`
  draw(null, keys.length === 0 ? EMPTY : rebuilt)
}

function draw(move: Move | null, story: string, exampleStep = -1): void {
  latest = move
  byId('play-bits').value = String(filter.bits)
  byId('play-hashes').value = String(filter.hashing)
  for (const step of STEPS.keys()) byId(`example-${step}`).ariaPressed = String(step === exampleStep)
  redraw('wiring', drawWiring(filter, move, narrowScreen.matches))
  redraw('play-story', story)
  const answers = NUMBERS.map((key, i) => {
    const answer = filter.answer(key)
    const [sign, words] = SIGNS[answer]
    const input = radio('number', i, `${key}: ${words}`, key === move?.key, () => play({ verb: 'Test', key }))
    return html('label', { class: answer }, input, key, html('small', {}, sign))
  })
  redraw('answers', ...answers)
  redraw('play-facts', ...rates())
}

function rates(): HTMLElement[] {
  const { bits, keys, hashing } = filter
  const hashes = filter.hashesOf('0').length
  const absent = NUMBERS.filter((key) => !keys.has(key))
  const fooled = absent.filter((key) => filter.answer(key) === 'false-positive').length
  const set = filter.setters.filter((setters) => setters.length > 0).length
  const formula = falsePositiveRate({ bits, hashes, count: keys.size })
  const power = (exponent: string | number) => html('sup', {}, String(exponent))
  const predictions: [string, ...Child[]][] =
    hashing === 'example'
      ? [['Formula', "none: the example's hashes are not independent"]]
      : [
          ['Formula', '(1 − (1 − 1/m)', power('kn'), ')', power('k'), ` = ${percent(formula)}`],
          ['These bits', `(${set}/${bits})`, power(hashes), ` = ${percent((set / bits) ** hashes)}`],
        ]
  const observed = `${fooled} of ${absent.length} = ${percent(fooled / (absent.length || 1))}`
  return facts(['Shape', `m = ${bits} bits, k = ${hashes}, n = ${keys.size}`], ...predictions, ['Observed', observed])
}
