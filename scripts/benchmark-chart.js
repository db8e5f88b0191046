// Draws the README's two charts of wins and losses against classic-level, from saved results of the benchmark.
//
//   node scripts/benchmark-chart.js [bench/results.json] [docs/images]

import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ratio, readResults } from '../bench/results.js'
import { CORE, LOAD_TITLE } from '../bench/workloads.js'

const inRepository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url))
const [input = inRepository('bench/results.json'), folder = inRepository('docs/images')] = process.argv.slice(2)
const { groups } = readResults(input)

// Each line gives how many times better we do, so a cost's ratio is inverted.
const speed = (name) => (rows, store) => ratio(rows[name], store, 'classic-level')
const cost = (name, field) => (rows, store) => ratio(rows[name], 'classic-level', store, field)

const CHARTS = {
  'benchmark.svg': {
    labelWidth: 176,
    panels: [
      { title: 'Default options', group: 'core', store: 'bloom-level' },
      { title: '8 MiB cache', group: 'core', store: '8-mib-cache' },
      { title: 'Larger store', group: 'ten-million', store: 'bloom-level' },
      { title: 'Slow disk, 1 ms per read', group: 'slow-disk', store: 'bloom-level' },
    ].map((panel) => ({ ...panel, note: `${groups[panel.group]?.setup.size.toLocaleString('en-US')} entries` })),
    lines: [
      ...Object.entries(CORE).map(([name, { title }]) => [name === 'scan' ? 'scan' : title, speed(name)]),
      [LOAD_TITLE, speed('load')],
      ['opening', (...panel) => cost('footprint', 'openMs')(...panel) || cost('open', 'ms')(...panel)],
      ['peak memory', cost('footprint', 'peakMemoryBytes')],
      ['disk space', cost('footprint', 'diskBytes')],
      ['bytes written', cost('footprint', 'writeAmplification')],
    ],
  },
  'applications.svg': {
    labelWidth: 320,
    panels: [{ title: 'Application workloads', note: 'default options', group: 'applications', store: 'bloom-level' }],
    lines: Object.entries(groups.applications?.rows ?? {}).map(([name, { title }]) => [title, speed(name)]),
  },
}

const [WIDTH, TOP, LINE, GAP] = [880, 104, 22, 16]
const TICKS = [0.001, 0.01, 0.1, 1, 10, 100, 1000]
const isRatio = (value) => Number.isFinite(value) && value > 0

const text = (x, y, words, classes) => `<text x="${x.toFixed(1)}" y="${y}" class="${classes}">${words}</text>`
const box = (x, y, width, height, classes) =>
  `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${height}" class="${classes}"/>`

function drawPanel({ title, note, values }, { left, width, least, most }) {
  const bottom = TOP + values.length * LINE
  const x = (value) => left + (width * Math.log(value / least)) / Math.log(most / least)
  const drawBar = (value, line) => {
    const y = TOP + line * LINE
    const figure = `${Number(value.toPrecision(2))}×`
    return [
      box(Math.min(x(1), x(value)), y + 4, Math.abs(x(value) - x(1)), LINE - 8, value < 1 ? 'loss' : 'win'),
      value < 1 ? text(x(1) + 5, y + 15, figure, 'loss') : text(x(1) - 5, y + 15, figure, 'end'),
    ]
  }
  return [
    text(left, TOP - 26, title, 'bold'),
    text(left, TOP - 9, note, 'faint'),
    ...TICKS.filter((tick) => tick >= least && tick <= most).flatMap((tick) => [
      box(x(tick) - 0.5, TOP, 1, bottom - TOP, tick === 1 ? 'faint' : 'grid'),
      text(x(tick), bottom + 17, `${tick}×`, 'faint middle'),
    ]),
    ...values.flatMap((value, line) => (isRatio(value) ? drawBar(value, line) : [])),
  ]
}

// The chart brings its own background, since a page's theme need not be the system's.
const colours = (ground, stripe, grid, ink, faint, win, loss) =>
  `text { fill: ${ink} } .ground { fill: ${ground} } .stripe { fill: ${stripe} } .grid { fill: ${grid} } ` +
  `.faint { fill: ${faint} } .win { fill: ${win} } .loss { fill: ${loss} }`
const TITLE = 'bloom-level against classic-level: how many times better'

function drawChart({ labelWidth, lines }, panels) {
  const height = TOP + lines.length * LINE + 32
  const width = (WIDTH - labelWidth) / panels.length - GAP
  const all = panels.flatMap(({ values }) => values.filter(isRatio))
  // The axis leaves room for a figure on either side of 1×, opposite its bar.
  const [least, most] = [Math.min(1 / 6, ...all), Math.max(10, ...all)]
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}" role="img">`,
    `<title>${TITLE}</title>`,
    '<style>',
    'text { font: 12px system-ui, sans-serif } .bold { font-weight: 600 } .title { font-size: 17px }',
    '.end { text-anchor: end } .middle { text-anchor: middle }',
    colours('#fff', '#f4f6f8', '#d1d9e0', '#1f2328', '#59636e', '#1f6fd0', '#c2410c'),
    `@media (prefers-color-scheme: dark) { ${colours('#0d1117', '#161b22', '#3d444d', '#e6edf3', '#9198a1', '#58a6ff', '#fb923c')} }`,
    '</style>',
    box(0, 0, WIDTH, height, 'ground'),
    text(12, 26, TITLE, 'bold title'),
    text(
      12,
      46,
      'Right of 1×, bloom-level is faster or takes less. Left of it, classic-level wins. The axis is logarithmic.',
      'faint',
    ),
    ...lines.flatMap(([title], line) => [
      ...(line % 2 ? [] : [box(6, TOP + line * LINE, WIDTH - 12, LINE, 'stripe')]),
      text(12, TOP + line * LINE + 15, title, 'label'),
    ]),
    ...panels.flatMap((panel, i) => drawPanel(panel, { left: labelWidth + i * (width + GAP), width, least, most })),
    '</svg>\n',
  ].join('\n')
}

for (const [name, chart] of Object.entries(CHARTS)) {
  const panels = chart.panels
    .filter(({ group }) => groups[group])
    .map((panel) => ({
      ...panel,
      values: chart.lines.map(([, value]) => value(groups[panel.group].rows, panel.store)),
    }))
    .filter(({ values }) => values.some(isRatio))
  if (panels.length === 0) throw new Error(`${input} has no workload of ${name} that both stores ran`)
  writeFileSync(join(folder, name), drawChart(chart, panels))
  console.log(`Wrote ${join(folder, name)}`)
}
