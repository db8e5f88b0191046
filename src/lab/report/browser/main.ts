// The script of a report. It draws each chart that is in view, and starts the controls that the page has: the labs'
// answers and small filter, or a benchmark's buttons for saving a chart.

import { byId, on } from '../../browser/dom.ts'
import type { Chart } from '../../chart.ts'
import { startSmallFilter } from '../../small-filter/browser/view.ts'
import { drawChart } from './charts.ts'
import { saveChart } from './save.ts'

const figureIn = (parent: Element) => parent.querySelector('figure') as HTMLElement
const chartOf = (figure: HTMLElement): Chart => JSON.parse(figure.dataset.chart ?? '')

/** A figure inside a folded answer has no width to draw for. */
function drawIfShown(figure: HTMLElement): void {
  if (figure.closest('details')?.open === false) return
  figure.replaceChildren(...drawChart(chartOf(figure), figure.clientWidth))
}

function startAnswers(answers: HTMLDetailsElement[]): void {
  const allOpen = (): boolean => answers.every((answer) => answer.open)
  for (const answer of answers) {
    answer.addEventListener('toggle', () => {
      drawIfShown(figureIn(answer))
      byId('reveal').textContent = allOpen() ? 'Hide all answers' : 'Show all answers'
    })
  }
  on('reveal', 'click', () => {
    const open = !allOpen()
    for (const answer of answers) answer.open = open
  })
}

function startSaving(slide: Element): void {
  const [title, subtitle] = ['h2', 'h2 + p'].map((part) => slide.querySelector(part)?.textContent ?? '')
  for (const button of slide.querySelectorAll('button')) {
    button.addEventListener('click', () => saveChart(chartOf(figureIn(slide)), title, subtitle, button.value))
  }
}

const drawAll = () => document.querySelectorAll('figure').forEach(drawIfShown)
drawAll()
addEventListener('resize', drawAll)
document.querySelectorAll('.slide').forEach(startSaving)
if (byId('reveal')) startAnswers([...document.querySelectorAll('details')])
if (byId('small-filter-view')) startSmallFilter(byId('small-filter-view'))
