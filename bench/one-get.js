// The shortest program that uses a store, for timing start-up. With no arguments it is the empty process to compare with.

const [library, className, path, key, value, options = '{}'] = process.argv.slice(2)
if (library) {
  const db = new (await import(library))[className](path, JSON.parse(options))
  if ((await db.get(key)) !== value) throw new Error(`Wrong value for ${key}`)
  await db.close()
}
