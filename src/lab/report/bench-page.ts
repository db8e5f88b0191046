// The page of a benchmark. Each chart has its own title and legend, so that it can be saved and shown by itself.

import { benchCharts, type TitledChart } from '../bench/charts.ts'
import type { BenchRun } from '../bench/run.ts'
import { COLUMNS_NOTE, describeData, headline, resultTables } from '../bench/summary.ts'
import { figure, html, numbers, page } from './html.ts'

const TITLE = 'What filters save, predicted and measured'

/** `command` repeats the run, and `host` names the versions and the machine that it ran with. */
export function benchPage(run: BenchRun, command: string, host: string): string {
  const tables = resultTables(run).map(
    (table) => `<article class="card">\n<h2>${html(table.title)}</h2>\n${numbers(table.title, table)}\n</article>`,
  )
  const body = `<header>
<h1>${TITLE}</h1>
<p class="finding">${html(headline(run))}</p>
<p>Each store holds ${html(describeData(run))}, and has no block cache. The same seed and keys give the same counts.
Times are from this run: ${html(host)}.</p>
<p class="command"><code>${html(command)}</code></p>
</header>
<main class="bench">
${benchCharts(run).map(slide).join('\n')}
${tables.toReversed().join('\n')}
<p class="quiet">${html(COLUMNS_NOTE)}</p>
</main>`
  return page(TITLE, body)
}

function slide({ title, subtitle, chart }: TitledChart): string {
  return `<article class="card slide">
<h2>${html(title)}</h2>
<p class="quiet">${html(subtitle)}</p>
${figure(chart)}
<p class="save"><button type="button" value="svg">Save as SVG</button> <button type="button" value="png">Save as PNG</button></p>
</article>`
}
