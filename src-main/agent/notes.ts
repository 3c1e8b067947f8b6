import type { Bundle } from '../bundle/bundle'
import type { CustodyNote, Notes } from '../store/metadata'
import type { Agent } from './agent'
import { fileNameOf } from './private-blocks'

/** What must be known of a bundle without reading it again. Most bundles need nothing. */
export function notesFor(
  agent: Agent,
  bundle: Bundle,
  custody: CustodyNote | undefined,
): Notes | undefined {
  const superseding = agent.superseding.noteFor(bundle)
  const fileName = fileNameOf(bundle)
  const agesOut = agent.expiry.agesOut(bundle)
  const { fragment } = bundle.primary
  if (!custody && !superseding && !fileName && !agesOut && !fragment) return undefined
  return {
    ...(custody && { custody }),
    ...(superseding && { superseding }),
    ...(fileName && { fileName }),
    ...(agesOut && { agesOut }),
    ...(fragment && { totalLength: fragment.totalLength }),
  }
}
