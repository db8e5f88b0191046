// The types of an import: the CSV and JSON readers produce rows, and the loader takes entries.

export interface Row {
  /** Where it starts. */
  line: number
  /** Its value for each name in the key's template. One is empty where the row has none. */
  keyParts: string[]
  /** The whole row, as a JSON object. */
  json: string
}

export interface Entry {
  /** Where it starts. */
  line: number
  key: Buffer
  value: Buffer
}

/** Far longer than any real row, but soon reached when a quote or a brace is left open. */
export const MAX_ROW_LENGTH = 16 << 20
