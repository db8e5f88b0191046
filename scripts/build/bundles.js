// Bundles src/ into the JavaScript of dist/, with a source map beside each bundle.
//
//   index.cjs, filters.cjs   the store and the filters. They are CommonJS because Jest loads nothing else by default.
//                            What only sharing or transactions need is in further chunks, loaded at first use
//   index.js, filters.js     re-export those two, so that `import` and `require` give one and the same class
//   filters/                 the filters as ES modules, for browsers and bundlers
//   cli/                     the command, in chunks, so that each subcommand loads only what it needs

import { readdirSync, writeFileSync } from 'node:fs'
import { basename } from 'node:path'
import { build } from 'rolldown'

const needsStandIn = (id, importer) => ['node:fs', 'node:path'].includes(id) && importer !== `\0${id}`

/**
 * Next.js follows the calls to `node:fs` and `node:path` to learn which files a package reads, and deploys those files
 * with the application. It can't work out a store's paths, so it would deploy all of dist/. So the store imports a stand-in for
 * each of the two, which exports `Object(module)`. That is the same module, but Next.js doesn't look inside it.
 */
const hideFromFileTracing = {
  name: 'hide-from-file-tracing',
  resolveId: (id, importer) => (needsStandIn(id, importer) ? `\0${id}` : null),
  load: (id) => (id.startsWith('\0node:') ? `module.exports = Object(require("${id.slice(1)}"))` : null),
}

/** `input` maps the name of each file to write to its source. Packages are left to the user's node_modules. */
function bundle(input, output, { hidesFromTracing = false } = {}) {
  return build({
    input,
    plugins: hidesFromTracing ? [hideFromFileTracing] : [],
    platform: 'node',
    // An entry may export more than its source does, in place of a further file for what it shares with other entries.
    preserveEntrySignatures: 'allow-extension',
    external: (id, importer, isResolved) =>
      importer !== undefined && !isResolved && !id.startsWith('.') && !(hidesFromTracing && needsStandIn(id, importer)),
    output: { sourcemap: true, comments: false, ...output },
  })
}

async function writeLibraries() {
  const commonJs = {
    dir: 'dist',
    format: 'cjs',
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name].cjs',
    strict: true,
  }
  const parts = {
    index: 'src/index.ts',
    // `import` scans the whole text of a CommonJS file for its exports, so the bulk of the code is kept out of index.cjs.
    store: 'src/level/bloom-level.ts',
    // A bundle requires its packages before it runs any code of its own, and this module must run earlier than that.
    'lend-require': 'src/level/lend-require.ts',
  }
  const store = await bundle(parts, commonJs, { hidesFromTracing: true })
  const filters = await bundle({ filters: 'src/filters/index.ts' }, commonJs)
  for (const [name, { output }] of Object.entries({ index: store, filters })) {
    const { exports } = output.find((chunk) => chunk.name === name)
    writeFileSync(`dist/${name}.js`, `export { ${exports.join(', ')} } from './${name}.cjs'\n`)
  }
}

async function writeCommand() {
  const input = { main: 'src/cli/main.ts', 'crash-writer': 'src/lab/labs/crash-writer.ts' }
  for (const file of readdirSync('src/cli/commands')) {
    input[`commands/${basename(file, '.ts')}`] = `src/cli/commands/${file}`
  }
  await bundle(input, { dir: 'dist/cli' })
}

export async function writeBundles() {
  await writeLibraries()
  await bundle({ index: 'src/filters/index.ts' }, { dir: 'dist/filters', preserveModules: true })
  await writeCommand()
}
