// Shortens a key to fit a given width.

/** An escape counts as one piece, so that no cut falls inside it. */
export const piecesOf = (text: string): string[] => text.match(/\\x..|\\\\|./gsu) ?? []

/** The first of the pieces that fit in a width. */
export function fit(pieces: string[], width: number): string[] {
  let used = 0
  return pieces.filter((piece) => {
    used += piece.length
    return used <= width
  })
}

/** Leaves out the middle, since keys that share a prefix differ at the end. */
export function shorten(text: string, width: number): string {
  if (text.length <= width) return text
  const head = fit(piecesOf(text), width / 3).join('')
  const tail = fit(piecesOf(text).reverse(), width - head.length - 1).reverse()
  return `${head}…${tail.join('')}`
}
