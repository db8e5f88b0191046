import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT, test } from './command.js'

test("docs/cli.md lists the fields of each lab's JSON", async ({ here, expect }) => {
  const { labs } = JSON.parse((await here.start('lab all --json').result).stdout)
  const fieldsOf = (row) => Object.keys(row).map((name) => `\`${name}\`${typeof row[name] === 'object' ? '\\*' : ''}`)
  const lines = labs.flatMap((lab) =>
    lab.experiments.map(({ name, rows }, i) => {
      return `| ${i === 0 ? `\`${lab.name}\` ` : ''}| \`${name}\` | ${fieldsOf(rows[0]).join(', ')} |\n`
    }),
  )
  expect(readFileSync(join(ROOT, 'docs/cli.md'), 'utf8')).toContain(lines.join(''))
})
