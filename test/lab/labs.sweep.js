// The labs that the guide leaves for afterwards, and then every lab again on real words.

import { readFileSync } from 'node:fs'
import { describe } from 'vitest'
import wordsFile from 'word-list'
import { labsOf, SECTIONS, STEPS } from './guide.js'
import { describeLabs } from './lab-checks.js'

describe('as the guide runs them', () => describeLabs(SECTIONS.filter((each) => !STEPS.includes(each)).flatMap(labsOf)))
describe('on real words', () =>
  describeLabs(SECTIONS.flatMap(labsOf), readFileSync(wordsFile, 'utf8').trim().split('\n')))
