import { readFile, rename } from 'node:fs/promises'
import { join } from 'node:path'
import { z } from 'zod'
import { contactSchema } from '../api/contract/network'
import { Fault, FaultError, messageOf } from '../bundle/fault'
import { ifPresent } from '../folders/files'
import type { Contact } from '../routing/router'
import { parseInput } from '../settings/issues'
import { diskFault } from '../store/disk/disk-fault'
import { writeDurably } from '../store/disk/durable-file'

const FILE = 'contacts.json'
const fileSchema = z.object({ contacts: z.array(contactSchema) })

function parse(text: string): { contacts: Contact[] } | Fault {
  try {
    return parseInput(fileSchema, JSON.parse(text))
  } catch (error) {
    return new Fault('damaged', messageOf(error))
  }
}

/** A damaged plan is set aside and reported, so that the node still starts. */
export async function loadPlan(
  dataDir: string,
  damaged: (message: string) => void,
): Promise<Contact[]> {
  const path = join(dataDir, FILE)
  const text = await ifPresent(readFile(path, 'utf8'))
  const plan = text === undefined ? { contacts: [] } : parse(text)
  if (!(plan instanceof Fault)) return plan.contacts
  await rename(path, `${path}.damaged`)
  damaged(
    `The contact plan is damaged and was set aside as ${path}.damaged: import it again. ${plan.message}`,
  )
  return []
}

export async function savePlan(dataDir: string, contacts: readonly Contact[]): Promise<void> {
  try {
    await writeDurably(join(dataDir, FILE), JSON.stringify({ contacts }))
  } catch (error) {
    throw new FaultError(diskFault('save the contact plan', error))
  }
}
