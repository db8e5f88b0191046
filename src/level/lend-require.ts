// This library, abstract-level and msgpackr are CommonJS, and ask `require` for Node's own modules as they load.
// An application bundled as an ES module has no `require`, and esbuild's stand-in throws unless it finds a global one.
// So one is lent, for just as long as they take to load. The first loan begins here and ends in index.ts.

/** Returns the function that ends the loan. */
export function lendRequire(): () => void {
  const isInstalled = !('require' in globalThis)
  if (isInstalled) Object.assign(globalThis, { require: process.getBuiltinModule })
  return () => {
    if (isInstalled) Reflect.deleteProperty(globalThis, 'require')
  }
}

export const endFirstLoan: () => void = lendRequire()
