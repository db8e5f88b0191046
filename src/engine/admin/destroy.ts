// Removes a store, like LevelDB's DestroyDB. Files that the store didn't write are kept, and then so is the directory.

import { ignore } from '../../errors.ts'
import type { Directory } from '../../host/directory.ts'
import {
  dataFiles,
  isLeaderSocket,
  MANIFEST,
  NEW_MANIFEST,
  RANGE_TOMBSTONE_BACKUP,
  SHARING_STATE,
} from '../../host/file-names.ts'
import { LOCK_FILE } from '../../host/lock.ts'
import { readManifest } from '../../manifest/manifest.ts'
import { holdsStore } from '../recovery/recovery.ts'
import { SET_ASIDE } from './repair.ts'
import { unlessDamaged } from './verify.ts'

function isOwn(name: string): boolean {
  if (name === SHARING_STATE || isLeaderSocket(name)) return true
  const original = name.replace(SET_ASIDE, '')
  return [MANIFEST, NEW_MANIFEST, RANGE_TOMBSTONE_BACKUP].includes(original) || dataFiles([original]).length > 0
}

export async function destroy(directory: Directory): Promise<void> {
  if (!holdsStore(directory)) return
  await directory.whileLocked(async () => {
    // A damaged store may be removed, but one from a newer release is refused.
    await unlessDamaged(() => readManifest(directory))
    // The manifest is removed first, so that a half-removed store fails to open instead of passing for a whole one.
    const names = directory.list().filter(isOwn)
    if (names.includes(MANIFEST)) await directory.remove(MANIFEST)
    for (const name of names) if (name !== MANIFEST) await directory.remove(name)
  })
  // Windows can't remove a lock's file while it is held.
  await directory.fs.remove(directory.pathOf(LOCK_FILE)).catch(ignore)
  try {
    directory.fs.removeDirectory(directory.path)
  } catch {
    // The directory holds other files, or is a link or a mount point. The store itself has been removed.
  }
}
