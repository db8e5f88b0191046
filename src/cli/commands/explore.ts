// `explore`: serves the explorer until it is interrupted, or writes it as one page that needs no server.

import { writeFileSync } from 'node:fs'
import { type Command, Option } from 'commander'
import { examples, integer } from '../flags.ts'
import { checkWritable } from '../lab-output/run-flags.ts'
import { escapeControls, note, print } from '../terminal.ts'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

interface Flags {
  port?: number
  html?: string
}

async function writePage(directory: string | undefined, file: string): Promise<void> {
  if (directory !== undefined) {
    throw new Error(
      'The HTML page can contain only a scratch store, not yours. Leave out either the directory or --html.',
    )
  }
  checkWritable({ html: file })
  const { standalonePage } = await import('../../lab/explorer/standalone.ts')
  writeFileSync(file, standalonePage())
  note(`Wrote ${escapeControls(file)}. Open it in a browser: it needs no server and no network.`)
}

async function serve(directory: string | undefined, port: number | undefined): Promise<void> {
  // The handlers stay installed throughout, so that an early Ctrl-C or a second one also ends the command cleanly.
  const interrupted = new Promise((resolve) => {
    for (const signal of SIGNALS) process.on(signal, resolve)
  })
  // Loaded here, so that other commands don't pay for the page.
  const { startExplorer } = await import('../../lab/explorer/server.ts')
  const explorer = await startExplorer({ directory, port })
  print(explorer.url)
  const what = directory === undefined ? 'a scratch store, which is kept in memory' : `${directory}, read-only`
  note(`Open that address in a browser to explore ${escapeControls(what)}. Press Ctrl-C to stop.`)
  await interrupted
  await explorer.close()
}

export function register(program: Command): void {
  program
    .command('explore')
    .description('view a store, its filters and its lookups in a browser')
    .argument('[dir]', 'a store to open read-only (default: an editable scratch store in memory)')
    .option('--port <n>', 'the port on 127.0.0.1 (default: any free port)', integer(0, 65_535))
    .addOption(new Option('--html <file>', 'write the explorer as one page that needs no server').conflicts('port'))
    .addHelpText('after', examples('explore', 'explore ./users --port 8080', 'explore --html explorer.html'))
    .action((directory: string | undefined, { port, html }: Flags) =>
      html === undefined ? serve(directory, port) : writePage(directory, html),
    )
}
