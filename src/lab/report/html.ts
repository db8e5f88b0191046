// The parts of a report: one HTML file that needs no network. Its words and tables are written as HTML, and its script
// draws the charts. The page's policy lets nothing else run or load.

import { createHash } from 'node:crypto'
import { REPORT_SCRIPT, REPORT_STYLE } from '../../generated/report-assets.ts'
import type { Chart } from '../chart.ts'
import type { Row, Table } from '../experiment.ts'
import { spell } from '../units.ts'

export function html(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)
}

/** `body` is HTML. */
export function page(title: string, body: string): string {
  const scriptHash = createHash('sha256').update(REPORT_SCRIPT).digest('base64')
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-${scriptHash}'`
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>${html(title)}</title>
<style>${REPORT_STYLE}</style>
</head>
<body>
${body}
<script>${REPORT_SCRIPT}</script>
</body>
</html>
`
}

/** The place where the script draws a chart. */
export function figure(chart: Chart): string {
  return `<figure data-chart="${html(JSON.stringify(chart))}"></figure>`
}

/** A table in a box of its own, which scrolls on a narrow screen. */
export function numbers(title: string, figures: Table): string {
  return `<div class="numbers" tabindex="0" role="group" aria-label="${html(title)}: the figures">${table(figures)}</div>`
}

function table({ columns, rows }: Table): string {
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
