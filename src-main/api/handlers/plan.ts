import { orThrow } from '../../bundle/fault'
import { endedFault, readPlan } from '../../routing/plans/read'
import type { ParsedInputOf, PlanPreview } from '../contract'
import { counted, done, refuse, type HandlersOf, type Services } from './services'

function previewOf({ agent, clock }: Services, file: ParsedInputOf<'plan.preview'>): PlanPreview {
  const { nodeId, links } = agent.settings
  const nowMs = clock.nowMs()
  const { referenceMs = nowMs, dateOrder } = file
  const plan = orThrow(
    readPlan(Buffer.from(file.base64, 'base64'), { referenceMs, nowMs, dateOrder }),
  )
  const own = plan.contacts.filter(({ from, to }) => from === nodeId || to === nodeId)
  const unlinked = [...new Set(own.filter((it) => it.from === nodeId).map((it) => it.to))].filter(
    (node) => node !== nodeId && !links.some((link) => link.node === node),
  )
  const warnings = [...plan.warnings]
  if (own.length === 0)
    warnings.push(
      `No contact starts or ends at this node, ${nodeId}, so the plan will route nothing here.`,
    )
  if (unlinked.length > 0) {
    warnings.push(
      `The plan has contacts with ${unlinked.slice(0, 10).join(', ')}, but this node has no link there. Add one to use them.`,
    )
  }
  return { ...plan, warnings, ownContacts: own.length, replaces: agent.overview.plan().length }
}

export function planHandlers(services: Services): HandlersOf<'plan.'> {
  const { agent, clock, configuration, monitor } = services
  return {
    'plan.get': () => ({ contacts: agent.overview.plan() }),

    'plan.preview': (file) => previewOf(services, file),

    async 'plan.import'(file) {
      const preview = previewOf(services, file)
      orThrow(endedFault(preview.contacts, clock.nowMs()))
      await configuration.setPlan(preview.contacts)
      monitor.checkConditions()
      done(services, `Imported a plan of ${counted(preview.contacts.length, 'contact')}.`)
      return preview
    },

    async 'plan.set'({ contacts }) {
      const backwards = contacts.findIndex(({ startMs, endMs }) => endMs < startMs)
      if (backwards >= 0)
        refuse('invalid', 'A contact cannot end before it starts.', `contacts[${backwards}].endMs`)
      await configuration.setPlan(contacts)
      monitor.checkConditions()
      return done(services, `Set the plan to ${counted(contacts.length, 'contact')}.`)
    },
  }
}
