// The explorer as one HTML file that needs no server and no network. It is the page that the server sends, with its
// style and script inlined, and with the engine as a further script that the page starts in a Web Worker.

import { createHash } from 'node:crypto'
import { EXPLORER_ENGINE } from '../../generated/explorer-engine.ts'
import { EXPLORER_HTML, EXPLORER_SCRIPT, EXPLORER_STYLE } from '../../generated/explorer-page.ts'

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`

export function standalonePage(): string {
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(EXPLORER_SCRIPT)}`,
    `style-src ${hashOf(EXPLORER_STYLE)}`,
    'worker-src blob:',
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ')
  const inlined = `<meta http-equiv="Content-Security-Policy" content="${policy}" />
    <style>${EXPLORER_STYLE}</style>
    <script type="text/plain" id="engine">${EXPLORER_ENGINE}</script>
    <script type="module">${EXPLORER_SCRIPT}</script>`
  // A function, because in a replacement string `$` has a meaning.
  return EXPLORER_HTML.replace(/<link rel="stylesheet".*?<\/script>/s, () => inlined)
}
