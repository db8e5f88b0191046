// What the readers of CSV and of JSON give: a row. And what the loader takes: an entry.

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

/** Far past any real row, and soon reached when a quote or a brace is left open. */
export const MAX_ROW_LENGTH = 16 << 20
