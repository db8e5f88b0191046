// Runs one group's job on one store. Each message from turns.js lets it go on to its next `yield`.

import { GROUPS } from './groups.js'
import { STORES } from './stores.js'

const settings = JSON.parse(process.argv[2])
const { job, slow } = GROUPS[settings.group]
const steps = job({
  ...settings,
  slow,
  open: await STORES[settings.store].load(settings),
  chosen: (workloads) => Object.entries(workloads).filter(([name]) => settings.names.includes(name)),
  // A small store has little to compact, and a trial run should be quick.
  quietMs: settings.size < 100_000 ? 30 : 150,
})

process.on('message', async (memory) => process.send(await steps.next(memory)))
process.on('disconnect', () => process.exit())
process.send({})
