// Saves a chart as a picture that needs nothing from the page: it has its title, its legend and a white ground.

import { html, svg } from '../../browser/dom.ts'
import type { Chart } from '../../chart.ts'
import { drawChart, legendEntries, MAX_WIDTH } from './charts.ts'

const MARGIN = 24
const HEADING_HEIGHT = 76
const LEGEND_LINE_HEIGHT = 22
/** At this scale, a PNG is about as wide as a full-HD slide. */
const PNG_SCALE = 3

/** The light scheme's value of one of the page's colours. */
function lightColour(variable: string): string {
  const probe = document.body.appendChild(html('span', {}))
  Object.assign(probe.style, { colorScheme: 'light', color: variable })
  const { color } = getComputedStyle(probe)
  probe.remove()
  return color
}

function pictureOf(chart: Chart, title: string, subtitle: string): { source: string; width: number; height: number } {
  const [plot] = drawChart(chart, MAX_WIDTH)
  const legendTop = HEADING_HEIGHT + Number(plot.getAttribute('height')) + MARGIN
  const legend = legendEntries(chart).map(({ text, colour }, i) => {
    const place = { x: MARGIN + ((i % 2) * MAX_WIDTH) / 2, y: legendTop + (i >> 1) * LEGEND_LINE_HEIGHT }
    return svg('text', { ...place, fill: colour }, text)
  })
  const [width, height] = [MAX_WIDTH + 2 * MARGIN, legendTop + Math.ceil(legend.length / 2) * LEGEND_LINE_HEIGHT]
  const font = { 'font-family': 'Helvetica, Arial, sans-serif', 'font-size': 14 }
  const picture = svg(
    'svg',
    { width, height, viewBox: `0 0 ${width} ${height}`, color: 'var(--ink)', fill: 'var(--ink)', ...font },
    svg('rect', { width, height, fill: 'var(--card)' }),
    svg('text', { x: MARGIN, y: 38, 'font-size': 20, 'font-weight': 700 }, title),
    svg('text', { x: MARGIN, y: 60, fill: 'var(--quiet)' }, subtitle),
    svg('g', { transform: `translate(${MARGIN} ${HEADING_HEIGHT})` }, plot),
    ...legend,
  )
  const source = new XMLSerializer().serializeToString(picture).replace(/var\(--[\w-]+\)/g, lightColour)
  return { source, width, height }
}

async function toPng(url: string, width: number, height: number): Promise<string> {
  const image = html('img', { src: url })
  await image.decode()
  const canvas = html('canvas', { width: width * PNG_SCALE, height: height * PNG_SCALE })
  canvas.getContext('2d')?.drawImage(image, 0, 0, canvas.width, canvas.height)
  return canvas.toDataURL('image/png')
}

/** `format` is "svg" or "png". */
export async function saveChart(chart: Chart, title: string, subtitle: string, format: string): Promise<void> {
  const { source, width, height } = pictureOf(chart, title, subtitle)
  const url = `data:image/svg+xml,${encodeURIComponent(source)}`
  const download = `${title.toLowerCase().replace(/\W+/g, '-')}.${format}`
  html('a', { download, href: format === 'png' ? await toPng(url, width, height) : url }).click()
}
