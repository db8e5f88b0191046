// `explore`: serves the explorer until it is interrupted.

import type { Command } from 'commander'
import { examples, integer } from '../flags.ts'
import { escapeControls, note, print } from '../terminal.ts'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

async function explore(directory: string | undefined, { port }: { port?: number }): Promise<void> {
  // The handlers stay installed throughout, so that neither an early Ctrl-C nor a second one leaves a scratch store
  // behind.
  const interrupted = new Promise((resolve) => {
    for (const signal of SIGNALS) process.on(signal, resolve)
  })
  // Loaded here, so that other commands don't pay for the page.
  const { startExplorer } = await import('../../lab/explorer/server.ts')
  const explorer = await startExplorer({ directory, port })
  print(explorer.url)
  const what = directory === undefined ? 'a scratch store, which is removed on exit' : `${directory}, read-only`
  note(`Open that address in a browser to explore ${escapeControls(what)}. Press Ctrl-C to stop.`)
  await interrupted
  await explorer.close()
}

export function register(program: Command): void {
  program
    .command('explore')
    .description('see the tree, its filters and each lookup in a browser')
    .argument('[dir]', 'a store to open read-only (default: a scratch store to change at will)')
    .option('--port <n>', 'the port on 127.0.0.1 (default: any that is free)', integer(0, 65_535))
    .addHelpText('after', examples('explore', 'explore ./users --port 8080'))
    .action(explore)
}
