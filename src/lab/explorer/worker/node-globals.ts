// Node's two globals that the engine uses. The build puts these in their place in the standalone page's worker.

export { Buffer } from 'buffer/index.js'

const doNothing = (): void => {}

/** A worker has no exit to listen for, and no environment. */
export const process = {
  platform: 'browser',
  pid: 0,
  env: {},
  versions: {},
  uptime: (): number => performance.now() / 1000,
  on: doNothing,
  off: doNothing,
  emitWarning: console.warn,
}
