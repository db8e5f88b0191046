// Brings the report to life: the small filter, and each chart once its answer is asked for.

import { byId, on } from '../../browser/dom.ts'
import { startSmallFilter } from '../../small-filter/browser/view.ts'
import { drawChart } from './charts.ts'

const answers = [...document.querySelectorAll('details')]
const allOpen = (): boolean => answers.every((answer) => answer.open)

/** A hidden figure has no width to draw for. */
function drawIfOpen(answer: HTMLDetailsElement): void {
  const figure = answer.querySelector('figure') as HTMLElement
  if (answer.open) figure.replaceChildren(...drawChart(JSON.parse(figure.dataset.chart ?? ''), figure.clientWidth))
}

for (const answer of answers) {
  answer.addEventListener('toggle', () => {
    drawIfOpen(answer)
    byId('reveal').textContent = allOpen() ? 'Hide all answers' : 'Show all answers'
  })
}
addEventListener('resize', () => answers.forEach(drawIfOpen))
on('reveal', 'click', () => {
  const open = !allOpen()
  for (const answer of answers) answer.open = open
})
startSmallFilter(byId('small-filter-view'))
