// Turns tsc's output, one ES module a source file, into what `import` and `require` load.
//
//   library.cjs        the store, with every module that it imports. One file loads several times as fast as seventy,
//                      and Jest loads only CommonJS
//   index.cjs          its public names
//   index.js           the same for `import`, so that both give one and the same class
//   engine/store.js    and each other module of the store: hands out that module's part of library.cjs. The command,
//                      the labs and the tests import these, and so share all state and classes with the public entry
//   worker-source.cjs  the worker thread's code, as a string, so that an application's bundler takes it along
//   filters.cjs, .js   the filters for Node. Browsers and bundlers get filters/index.js as tsc wrote it
//   types/             the declarations, marked as CommonJS, which both kinds of module can import

import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { posix, resolve } from 'node:path'
import { buildSync } from 'esbuild'

/** In place of esbuild's `__toESM`, which makes a getter for each of a module's hundred exports, at every import. */
const AS_NAMESPACE = 'var asNamespace=(all)=>Object.create(all,{default:{value:all}});'

const COMMON_JS = {
  bundle: true,
  format: 'cjs',
  // With 'node', esbuild appends a list of the exports, which is of use only to an `import` of the bundle itself.
  platform: 'neutral',
  target: 'node20',
  packages: 'external',
  external: ['node:*', '*/worker-source.cjs'],
  banner: { js: `'use strict';${AS_NAMESPACE}` },
  write: false,
  // Without comments and indentation it loads some milliseconds sooner. The names stay, for stack traces.
  minifyWhitespace: true,
  lineLimit: 120,
  // Jest has no import().
  supported: { 'dynamic-import': false },
}

const load = (file) => createRequire(import.meta.url)(resolve('dist', file))
const write = (file, ...lines) => writeFileSync(`dist/${file}`, `${lines.join('\n')}\n`)

function writeBundle(file, input) {
  const { text } = buildSync({ ...COMMON_JS, ...input }).outputFiles[0]
  // esbuild calls a class that refers to itself _Name, which users would see. Its keepNames slows every closure.
  const renamed = new Set(Array.from(text.matchAll(/\bvar\s+(\w+)\s*=\s*class\s+_\1\b/g), ([, name]) => name))
  const restored = text.replace(/\b_(\w+)/g, (word, name) => (renamed.has(name) ? name : word))
  write(file, restored.replaceAll('__toESM(', 'asNamespace('))
}

/** An ES module that exports `names`, with the values that they have in `part` of a CommonJS file once it is loaded. */
function writeFront(file, commonJsFile, names, part = '') {
  const path = posix.relative(posix.dirname(file), commonJsFile).replace(/^(?!\.)/, './')
  write(file, `import all from '${path}'`, `export const { ${names.join(', ')} } = all${part}`)
}

/** The modules that the public entry imports, directly or not, as paths like `engine/store`. */
function modulesOfStore() {
  const { metafile } = buildSync({ ...COMMON_JS, entryPoints: ['src/index.ts'], metafile: true })
  const paths = Object.keys(metafile.inputs).map((input) => input.replace(/^src\/|\.ts$/g, ''))
  return paths.filter((path) => path !== 'index' && !path.startsWith('filters/'))
}

function writeStore() {
  const modules = modulesOfStore()
  const contents = ['index', ...modules].map((path) => `export * as '${path}' from './${path}.ts'`).join('\n')
  writeBundle('library.cjs', { stdin: { contents, resolveDir: 'src' } })
  const library = load('library.cjs')
  for (const path of modules) writeFront(`${path}.js`, 'library.cjs', Object.keys(library[path]), `['${path}']`)

  // `import` scans the text of a CommonJS file for its exports. This short one spares it the bundle's.
  const names = Object.keys(library.index)
  const assignments = names.map((name) => `exports.${name} = index.${name}`)
  write('index.cjs', "const { index } = require('./library.cjs')", ...assignments)
  writeFront('index.js', 'index.cjs', names)
}

function writeWorker() {
  const options = { bundle: true, write: false, platform: 'node', format: 'cjs', target: 'node20' }
  const { text } = buildSync({ entryPoints: ['src/engine/compaction/worker-main.ts'], ...options }).outputFiles[0]
  write('worker-source.cjs', `module.exports = ${JSON.stringify(text)}`)
}

function writeFilters() {
  writeBundle('filters.cjs', { entryPoints: ['src/filters/index.ts'] })
  writeFront('filters.js', 'filters.cjs', Object.keys(load('filters.cjs')))
}

function writeTypes() {
  // TypeScript 5 refuses `#private` under its default target, even in a declaration.
  for (const file of readdirSync('dist/types', { recursive: true }).filter((name) => name.endsWith('.d.ts'))) {
    write(`types/${file}`, readFileSync(`dist/types/${file}`, 'utf8').replace(/^ +#private;\r?\n/gm, ''))
  }
  write('types/package.json', '{ "type": "commonjs" }')
  write('index.d.ts', "export * from './types/index.js'")
  write('filters.d.ts', "export * from './types/filters/index.js'")
}

export function writeEntries() {
  writeStore()
  writeWorker()
  writeFilters()
  writeTypes()
}
