// Finds users by city. Each user has one entry in an index, which changes in the same transaction as the user.

import { BloomLevel } from 'bloom-level'

const db = new BloomLevel(process.argv[2] ?? 'data/stores/secondary-index')
const users = db.sublevel('users', { valueEncoding: 'json' })
const byCity = db.sublevel('by-city')

// The id makes the key unique. The separator \x00 must not occur in the name of a city.
const indexKey = (id, user) => `${user.city}\x00${id}`

/** Stores a user, or deletes it if `user` is undefined. */
function save(id, user) {
  return db.transaction(async (tx) => {
    const old = await tx.get(id, { sublevel: users })
    if (old !== undefined) tx.del(indexKey(id, old), { sublevel: byCity })
    if (user === undefined) tx.del(id, { sublevel: users })
    else tx.put(id, user, { sublevel: users }).put(indexKey(id, user), id, { sublevel: byCity })
  })
}

async function findByCity(city) {
  // Both reads use one snapshot, so a write between them can't make the index and the users disagree.
  const snapshot = db.snapshot()
  try {
    const ids = await byCity.values({ gte: `${city}\x00`, lt: `${city}\x01`, snapshot }).all()
    return await users.getMany(ids, { snapshot })
  } finally {
    await snapshot.close()
  }
}

await save('u1', { city: 'Oslo', plan: 'free' })
await save('u2', { city: 'Lima', plan: 'paid' })
await save('u3', { city: 'Oslo', plan: 'trial' })
await save('u2', { city: 'Oslo', plan: 'paid' })
await save('u3', undefined)

console.log('Oslo:', await findByCity('Oslo'))
console.log('Lima:', await findByCity('Lima'))
await db.close()
