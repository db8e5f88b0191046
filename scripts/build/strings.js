// Code that runs in a browser or on the worker thread is bundled and kept as strings under src/generated/, so that
// nothing has to find a file at run time.

import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { build, buildSync } from 'esbuild'
import { browserShims } from './browser-shims.js'

function bundle(entry, options) {
  return buildSync({ entryPoints: [entry], bundle: true, write: false, ...options }).outputFiles[0].text
}

/** Minified, after the licence of each package that went into it. */
async function bundleWithLicences(entry, options) {
  const built = await build({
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

export async function generateStrings() {
  rmSync('src/generated', { recursive: true, force: true })
  mkdirSync('src/generated')
  generate('worker-source', {
    WORKER_SOURCE: bundle('src/engine/compaction/worker-main.ts', { platform: 'node', minifyWhitespace: true }),
  })
  generate('explorer-page', {
    EXPLORER_HTML: readFileSync('src/lab/explorer/browser/page.html', 'utf8'),
    EXPLORER_SCRIPT: await bundleWithLicences('src/lab/explorer/browser/main.ts', { format: 'esm', target: 'es2023' }),
    EXPLORER_STYLE: bundle('src/lab/explorer/browser/page.css'),
  })
  generate('explorer-engine', {
    EXPLORER_ENGINE: await bundleWithLicences('src/lab/explorer/worker/main.ts', { target: 'es2023', ...browserShims }),
  })
  generate('xxhash-source', { XXHASH_SOURCE: await bundleWithLicences('xxhash-wasm', { format: 'esm' }) })
  generate('report-assets', {
    REPORT_SCRIPT: await bundleWithLicences('src/lab/report/browser/main.ts', { format: 'iife', target: 'es2022' }),
    REPORT_STYLE: bundle('src/lab/report/browser/style.css', { minify: true }),
  })
}
