// What all of LevelDB's files are made of: varints, and a CRC-32C that Node doesn't have.

const CASTAGNOLI = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0)
  return crc
})

const step = (crc: number, byte: number): number => CASTAGNOLI[(crc ^ byte) & 255] ^ (crc >>> 8)

/** LevelDB stores a CRC rotated, and with a constant added. */
const masked = (crc: number): number => (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0

export function checksum(bytes: Buffer): number {
  let crc = -1
  for (let at = 0; at < bytes.length; at++) crc = step(crc, bytes[at])
  return masked(crc)
}

/** Finds where checksummed bytes end, when their length can't be trusted. Gives -1 if no end fits. */
export function findEnd(bytes: Buffer, start: number, fits: (checksum: number, end: number) => boolean): number {
  for (let crc = -1, end = start + 1; end <= bytes.length; end++) {
    crc = step(crc, bytes[end - 1])
    if (fits(masked(crc), end)) return end
  }
  return -1
}

export function varints(...values: number[]): Buffer {
  const bytes: number[] = []
  for (let value of values) {
    for (; value > 127; value = Math.floor(value / 128)) bytes.push(128 + (value % 128))
    bytes.push(value)
  }
  return Buffer.from(bytes)
}

export class Fields {
  readonly #bytes: Buffer
  #at = 0

  constructor(bytes: Buffer) {
    this.#bytes = bytes
  }

  get done(): boolean {
    return this.#at >= this.#bytes.length
  }

  /** Past the end it reads zeros. */
  varint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.#bytes[this.#at++] ?? 0
      value += (byte & 127) * scale
      if (byte < 128) return value
    }
  }

  skip(length: number): void {
    this.#at += length
  }
}
