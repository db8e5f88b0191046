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

/** Reads one field after another, and throws rather than read past the end. */
export class Fields {
  readonly #bytes: Buffer
  #at = 0

  constructor(bytes: Buffer) {
    this.#bytes = bytes
  }

  get done(): boolean {
    return this.#at >= this.#bytes.length
  }

  varint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.#bytes[this.#advance(1)]
      value += (byte & 127) * scale
      if (byte < 128) return value
    }
  }

  /** A view of the next bytes. Without a length, a varint before them gives it. */
  bytes(length = this.varint()): Buffer {
    return this.#bytes.subarray(this.#advance(length), this.#at)
  }

  #advance(length: number): number {
    if (!(length <= this.#bytes.length - this.#at)) throw new RangeError('a field runs past the end of its record')
    this.#at += length
    return this.#at - length
  }
}
