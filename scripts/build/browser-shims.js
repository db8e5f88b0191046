// The esbuild options that bundle the engine, unchanged, for the Web Worker of the explorer's standalone page. They put
// the shims of src/lab/explorer/worker/ in the place of Node's globals and modules.

import { resolve } from 'node:path'

const SHIMS = 'src/lab/explorer/worker'

/** A store in memory never starts the compaction thread, and the explorer never uses MessagePack. */
const UNUSED = /^msgpackr$|\/generated\/worker-source\.ts$/

const plugin = {
  name: 'browser-shims',
  setup(build) {
    for (const filter of [/^node:/, UNUSED]) build.onResolve({ filter }, ({ path }) => ({ path, namespace: 'shim' }))
    // As CommonJS, so that a module's exports needn't be known when it is bundled.
    build.onLoad({ filter: /./, namespace: 'shim' }, ({ path }) => ({
      contents: `module.exports = require('./node-modules.ts').builtinModule(${JSON.stringify(path)})`,
      resolveDir: resolve(SHIMS),
    }))
  },
}

export const browserShims = { format: 'iife', inject: [`${SHIMS}/node-globals.ts`], plugins: [plugin] }
