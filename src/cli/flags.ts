// Parsers for the values of flags, and the examples under a command's help.

import { InvalidArgumentError } from 'commander'
import { formatNumber } from './format.ts'
import { commandLine } from './invocation.ts'

/** A parser of whole numbers in a range. It takes 1000000, 1,000,000, 1_000_000 and 1e6. */
export function integer(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^(\d+|\d{1,3}([,_]\d{3})+|\d+(\.\d+)?e\d+)$/i.test(text) ? Number(text.replace(/[,_]/g, '')) : NaN
    if (Number.isInteger(value) && value >= min && value <= max) return value
    const upTo = max === Number.MAX_SAFE_INTEGER ? 'upward' : `to ${formatNumber(max)}`
    throw new InvalidArgumentError(`Give a whole number from ${formatNumber(min)} ${upTo}.`)
  }
}

/** Parses a probability between 0 and 1, written as 0.01 or 1%. */
export function rate(text: string): number {
  const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text)
  if (value > 0 && value < 1) return value
  throw new InvalidArgumentError('Give a rate above 0 and below 1, such as 0.01 or 1%.')
}

/** Parses a number above 0, fractions too. */
export function positive(text: string): number {
  const value = Number(text)
  if (value > 0 && Number.isFinite(value)) return value
  throw new InvalidArgumentError('Give a number above 0, such as 10 or 7.5.')
}

/** For `addHelpText('after', …)`. Each example is what follows the command's name. */
export function examples(...lines: string[]): string {
  return `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${commandLine(line)}`).join('\n')}`
}
