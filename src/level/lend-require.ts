// This library, abstract-level and msgpackr are CommonJS, and call `require` for Node's own modules as they load. An
// application bundled as an ES module has no `require`, and esbuild's substitute throws unless it finds a global one.
// So we install a global `require` for just as long as they take to load. Importing this file installs it for the first
// time, and index.ts removes it.

/** Returns the function that removes it again. */
export function installGlobalRequire(): () => void {
  const isInstalled = !('require' in globalThis)
  if (isInstalled) Object.assign(globalThis, { require: process.getBuiltinModule })
  return () => {
    if (isInstalled) Reflect.deleteProperty(globalThis, 'require')
  }
}

export const removeGlobalRequire: () => void = installGlobalRequire()
