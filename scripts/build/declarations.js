// Writes the type declarations to dist/types/. They are marked as CommonJS, which both kinds of module can import.

import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { parseSync, Visitor } from 'rolldown/utils'

/**
 * tsc declares a member `#private` in each class that has private fields, and has no option to leave it out.
 * TypeScript 5 refuses that member under its default target, even in a declaration.
 */
function dropPrivateMarkers(path) {
  let text = readFileSync(path, 'utf8')
  const markers = []
  const PropertyDefinition = (member) => member.key.type === 'PrivateIdentifier' && markers.push(member)
  new Visitor({ PropertyDefinition }).visit(parseSync(path, text).program)
  for (const { start, end } of markers.reverse()) text = text.slice(0, start).trimEnd() + text.slice(end)
  writeFileSync(path, text)
}

export function writeDeclarations() {
  // Checking is left to `npm run typecheck`, so that a type error doesn't keep the tests from running.
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--noCheck'], { stdio: [0, 2, 2] })
  for (const name of readdirSync('dist/types', { recursive: true })) {
    if (name.endsWith('.d.ts')) dropPrivateMarkers(`dist/types/${name}`)
  }
  writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n')
  writeFileSync('dist/index.d.ts', "export * from './types/index.js'\n")
  writeFileSync('dist/filters.d.ts', "export * from './types/filters/index.js'\n")
}
