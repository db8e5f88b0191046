// Leader election is the store's lock: whoever gets it leads, and the others connect to it. The operating system
// releases the lock when its holder dies, and never while it is only paused, so there can't be two leaders.
// This file also decides who may join, and words the refusals.

import { type Warning, warning } from '../engine/tree/warnings.ts'
import { StoreError } from '../errors.ts'
import { Directory } from '../host/directory.ts'
import { Link } from './link.ts'
import { type Header, PROTOCOL, type SharingOptions, StateFile } from './state-file.ts'

/**
 * Resolves to a link to the leader, or to the directory with its lock taken. Null means that the lock's holder doesn't
 * listen: either it doesn't share, or it has only just got the lock.
 */
export async function elect({ fs, path }: Directory): Promise<Link | Directory | null> {
  const directory = new Directory(fs, path)
  return (await Link.connect(directory)) ?? ((await directory.tryLock()) ? directory : null)
}

const optionOf = ({ multiprocess }: SharingOptions): string => (multiprocess ? 'multiprocess' : 'multithreading')
const nameOf = ({ pid, threadId }: Header): string => `process ${pid}${threadId === 0 ? '' : `, thread ${threadId}`}`

export function checkMayJoin(path: string, own: SharingOptions, leader: Header): void {
  if (own.multiprocess && leader.multiprocess) return
  if (own.multithreading && leader.multithreading && leader.isThisProcess) return
  const cause = `${path} is locked by ${nameOf(leader)}, which opened it with ${optionOf(leader)}: true`
  const remedy = leader.isThisProcess
    ? `This handle has ${optionOf(own)}: true. Pass the same option in both.`
    : 'The option multithreading shares a store within one process. Pass multiprocess: true in both.'
  throw new StoreError('LEVEL_LOCKED', `${cause}. ${remedy}`)
}

/** For a store whose lock is held by someone who doesn't listen. Throws if that is another release. */
export function checkProtocol(directory: Directory): void {
  const state = StateFile.open(directory)
  let header: Header | null | undefined
  try {
    header = state?.readHeader()
  } finally {
    state?.close()
  }
  if (!header || header.protocol === PROTOCOL) return
  const cause = `${directory.path} is shared by a release of bloom-level with sharing protocol ${header.protocol}`
  const remedy = 'Run the same release in every process.'
  throw new StoreError('LEVEL_NOT_SUPPORTED', `${cause}, and this release has protocol ${PROTOCOL}. ${remedy}`)
}

export function holderDoesNotShare(path: string, own: SharingOptions): StoreError {
  const remedy = `Pass ${optionOf(own)}: true there too, or close that writer first.`
  return new StoreError('LEVEL_LOCKED', `${path} is locked by a writer that does not share it. ${remedy}`)
}

export function leaderUnresponsive(path: string, leader: Header | null): Warning {
  const holder = leader === null ? 'a writer that is still opening it or does not share it' : nameOf(leader)
  const message = `The lock of ${path} is held by ${holder}, which is not answering. Reads still work, but writes wait until it answers.`
  const pools = 'A thread pool may block its idle threads, so open the store in the main thread before the pool starts.'
  const isThread = leader !== null && leader.threadId !== 0
  const remedy = `Resume it, unblock its event loop, or end it so that another handle takes over.${isThread ? ` ${pools}` : ''}`
  return warning(message, { code: 'LEADER_UNRESPONSIVE', file: path, remedy, ...(leader && { pid: leader.pid }) })
}
