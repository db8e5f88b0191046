// abstract-level is CommonJS, and asks `require` for two of Node's own modules as it loads. An application bundled
// as an ES module has no `require`, and esbuild's stand-in throws unless it finds a global one. So one is lent here,
// for just as long as abstract-level takes to load: see abstract.ts.

import { createRequire } from 'node:module'

const lent = !('require' in globalThis)
if (lent) Object.assign(globalThis, { require: createRequire(process.execPath) })

export function takeBackRequire(): void {
  if (lent) Reflect.deleteProperty(globalThis, 'require')
}
