// Builds dist/. Code that runs elsewhere (the worker thread, a browser) is bundled first and kept as strings under
// src/generated/, so that nothing has to find a file at run time.

import { execFileSync } from 'node:child_process'
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { buildSync } from 'esbuild'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

function bundle(entry, options) {
  return buildSync({ entryPoints: [entry], bundle: true, write: false, ...options }).outputFiles[0].text
}

/** Minified, after the licence of each package that went into it. */
function bundleWithLicences(entry, options) {
  const built = buildSync({
    entryPoints: [entry],
    bundle: true,
    write: false,
    minify: true,
    metafile: true,
    ...options,
  })
  const inputs = Object.keys(Object.values(built.metafile.outputs)[0].inputs)
  const packages = new Set(inputs.flatMap((input) => input.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []))
  const notices = [...packages].map((path) => {
    const licence = readdirSync(path).find((name) => /^licen[cs]e/i.test(name))
    return `/*! ${path.split('node_modules/').at(-1)}\n\n${readFileSync(`${path}/${licence}`, 'utf8')}*/\n`
  })
  // A browser drops carriage returns before it checks a script against its hash.
  return notices.join('').replaceAll('\r', '') + built.outputFiles[0].text
}

function generate(name, constants) {
  const lines = Object.entries(constants).map(
    ([key, text]) => `export const ${key}: string = ${JSON.stringify(text)}\n`,
  )
  writeFileSync(`src/generated/${name}.ts`, `// Made by scripts/build.js.\n${lines.join('')}`)
}

mkdirSync('src/generated', { recursive: true })
generate('explorer-page', {
  EXPLORER_HTML: readFileSync('src/lab/explorer/browser/page.html', 'utf8'),
  EXPLORER_SCRIPT: bundleWithLicences('src/lab/explorer/browser/main.ts', { format: 'esm', target: 'es2023' }),
  EXPLORER_STYLE: bundle('src/lab/explorer/browser/page.css'),
})
generate('worker-source', {
  WORKER_SOURCE: bundle('src/engine/compaction/worker-main.ts', { platform: 'node', format: 'cjs', target: 'node20' }),
})
generate('xxhash-source', { XXHASH_SOURCE: bundleWithLicences('xxhash-wasm', { format: 'esm' }) })
generate('report-assets', {
  REPORT_SCRIPT: bundleWithLicences('src/lab/report/browser/main.ts', { format: 'iife', target: 'es2022' }),
  REPORT_STYLE: bundle('src/lab/report/browser/style.css', { minify: true }),
})

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: [0, 2, 2] })

for (const file of readdirSync('dist', { recursive: true })) {
  const source = `src/${file.replace(/\.(js|d\.ts)$/, '.ts')}`
  if (!existsSync(source)) rmSync(`dist/${file}`, { recursive: true, force: true })
}
if (existsSync('dist/cli/main.js')) chmodSync('dist/cli/main.js', 0o755)
