// Of a flag that takes one value and is given twice, the last counts. Scripts rely on that to override a default, but
// someone who meant "both" must be told.

import type { Command } from 'commander'
import { note, quote } from './terminal.ts'

/** Call it once the command has all its options. `advice` has, by flag, what to give in order to use all the values. */
export function noteRepeatedFlags(command: Command, advice: Record<string, (values: string[]) => string> = {}): void {
  for (const option of command.options.filter(({ required }) => required)) {
    const values: string[] = []
    command.on(`option:${option.name()}`, (value) => values.push(value))
    command.hook('preAction', () => {
      const distinct = [...new Set(values)]
      const addsUp = Array.isArray(command.getOptionValue(option.attributeName()))
      if (distinct.length < 2 || addsUp) return
      const finding = `${option.long} is given more than once, and only the last value is used: ${quote(values[values.length - 1])}.`
      note(`note: ${finding} ${advice[option.name()]?.(distinct) ?? ''}`.trimEnd())
    })
  }
}
