// The report: one HTML file that needs no network. Its words and tables are written here, and its script adds the
// charts and the small filter. Each answer is folded away, so that a class can predict it first.
// The page's policy lets nothing else run or load.

import { createHash } from 'node:crypto'
import { REPORT_SCRIPT, REPORT_STYLE } from '../../generated/report-assets.ts'
import type { LabResult, LabRun } from '../catalog.ts'
import type { Experiment, Row } from '../experiment.ts'
import type { KeyOrigin } from '../keys.ts'
import { count, spell } from '../units.ts'

/** `commandFor` gives the command line that repeats a lab. */
export function reportPage({ keys, seed, labs }: LabRun, commandFor: (lab: string) => string): string {
  const scriptHash = createHash('sha256').update(REPORT_SCRIPT).digest('base64')
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-${scriptHash}'`
  const links = ['small-filter', ...labs.map(({ name }) => name)].map((name) => `<a href="#${name}">${name}</a>`)
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>An LSM tree, predicted and measured</title>
<style>${REPORT_STYLE}</style>
</head>
<body>
<header>
<h1>An LSM tree, predicted and measured</h1>
<p>An LSM tree appends each write to a log, and keeps it in a sorted memtable. A flush writes that out as a table, or
SSTable, which never changes. Compaction merges tables into ever larger levels. A lookup goes from the newest table to
the oldest, and reads a block of each, unless the table's Bloom filter says that the key is not there.</p>
<p>Write each prediction down before you open its answer. In a chart, each line is a formula. Each point is a run of
bloom-level's store or filters, on ${describeKeys(keys)}, with seed&nbsp;${seed}. The same seed gives the same counts
anywhere; times are from this run, on Node ${process.versions.node}.</p>
<button type="button" id="reveal">Show all answers</button>
</header>
<nav aria-label="Labs">${links.join('')}</nav>
<main>
<section id="small-filter">
<h2>How does a Bloom filter work?</h2>
<p class="predict"><b>Predict.</b> With 9 and 11 added, which bits are set? What does the filter then say to 15, and to 16?</p>
<div id="small-filter-view" class="small-filter"></div>
</section>
${labs.map((lab) => section(lab, commandFor(lab.name))).join('\n')}
</main>
<script>${REPORT_SCRIPT}</script>
</body>
</html>
`
}

function html(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)
}

function describeKeys({ generated, given, variants }: KeyOrigin): string {
  if (generated > 0) return 'generated keys'
  return `keys from a file (${count(given)}${variants > 0 ? `, and ${count(variants)} numbered copies` : ''})`
}

function section({ name, question, experiments }: LabResult, command: string): string {
  return `<section id="${name}">
<h2>${html(question)}</h2>
<p class="command"><code>${html(command)}</code></p>
${experiments.map((experiment) => article(name, experiment)).join('\n')}
</section>`
}

function article(lab: string, experiment: Experiment): string {
  const { name, title, setup, prompt, finding, chart } = experiment
  return `<article class="card" id="${lab}-${name}">
<h3>${html(title)}</h3>
<p class="quiet">${html(setup)}</p>
<p class="predict"><b>Predict.</b> ${html(prompt)}</p>
<details>
<summary>The answer</summary>
<div class="answer">
<p class="finding">${html(finding)}</p>
<figure data-chart="${html(JSON.stringify(chart))}"></figure>
<div class="numbers" tabindex="0" role="group" aria-label="${html(title)}: the figures">${table(experiment)}</div>
</div>
</details>
</article>`
}

function table({ columns, rows }: Experiment): string {
  const isPair = (key: string): boolean => typeof rows[0][key] === 'object'
  const pairs = columns.filter(({ key }) => isPair(key))
  const headings = columns.map(({ key, label, unit }) => {
    const span = isPair(key) ? 'colspan="2" scope="colgroup"' : 'rowspan="2" scope="col"'
    return `<th ${span} class="${unit}">${html(label)}</th>`
  })
  const cells = (row: Row): string[] =>
    columns.map(({ key, unit }) => {
      const cell = row[key]
      if (typeof cell !== 'object') return `<td class="${unit}">${html(spell(cell, unit))}</td>`
      const [predicted, measured] = [cell.predicted, cell.measured].map((value) => html(spell(value, unit)))
      return `<td class="predicted">${predicted}</td><td>${measured}</td>`
    })
  return `<table>
<thead><tr>${headings.join('')}</tr><tr>${'<th class="predicted">predicted</th><th>measured</th>'.repeat(pairs.length)}</tr></thead>
<tbody>${rows.map((row) => `<tr>${cells(row).join('')}</tr>`).join('\n')}</tbody>
</table>`
}
