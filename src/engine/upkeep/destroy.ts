// Removes a store. It leaves every file that the store didn't write, and the directory too if it holds one.

import { type Directory, MANIFEST, NEW_MANIFEST } from '../../host/directory.ts'
import { LOCK_FILE } from '../../host/lock.ts'
import { readManifest } from '../../manifest/manifest.ts'
import { dataFiles, holdsStore } from './recovery.ts'
import { SET_ASIDE } from './repair.ts'
import { noting } from './verify.ts'

export async function destroy(directory: Directory): Promise<void> {
  if (!holdsStore(directory)) return
  const lock = await directory.lock()
  try {
    // A damaged store may go, but one from a newer release is refused.
    await noting([], () => readManifest(directory))
    const own = (name: string): boolean => [MANIFEST, NEW_MANIFEST].includes(name) || dataFiles([name]).length > 0
    // The manifest goes first, so that a store half removed is refused and not taken for whole.
    const names = directory.list().filter((name) => own(name.replace(SET_ASIDE, '')))
    for (const name of names.sort()) await directory.remove(name)
  } finally {
    await lock.release()
  }
  await directory.discard([LOCK_FILE])
  directory.removeIfEmpty()
}
