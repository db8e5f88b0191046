// The labs' report. Each answer is folded away, so that a class can predict it first.

import type { LabResult, LabRun } from '../catalog.ts'
import type { Experiment } from '../experiment.ts'
import type { KeyOrigin } from '../keys.ts'
import { count } from '../units.ts'
import { figure, html, numbers, page } from './html.ts'

const TITLE = 'An LSM tree, predicted and measured'

/** `commandFor` gives the command line that repeats a lab. */
export function reportPage({ keys, seed, labs }: LabRun, commandFor: (lab: string) => string): string {
  const links = ['small-filter', ...labs.map(({ name }) => name)].map((name) => `<a href="#${name}">${name}</a>`)
  const body = `<header>
<h1>${TITLE}</h1>
<p>An LSM tree appends each write to a log, and keeps it in a sorted memtable. A flush writes that out as a table, or
SSTable, which never changes. Compaction merges tables into larger and larger levels. A lookup goes from the newest table to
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
<p class="predict"><b>Predict.</b> With 9 and 11 added, which bits are set? What does the filter then answer for 15, and for 16?</p>
<div id="small-filter-view" class="small-filter"></div>
</section>
${labs.map((lab) => section(lab, commandFor(lab.name))).join('\n')}
</main>`
  return page(TITLE, body)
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
${figure(chart)}
${numbers(title, experiment)}
</div>
</details>
</article>`
}
