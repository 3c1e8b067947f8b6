import { counted, done, refuse, type HandlersOf, type Services } from './services'

export function supersedingHandlers(services: Services): HandlersOf<'superseding.'> {
  const { agent } = services
  return {
    'superseding.streams': () => agent.overview.supersedingStreams(),

    'superseding.preview'({ send, receive }) {
      if (send && !receive) return agent.overview.previewSendRule(send)
      if (receive && !send) return agent.overview.previewReceiveRule(receive)
      return refuse('invalid', 'Give either a send rule or a receive rule.', 'send')
    },

    async 'superseding.applyToQueue'() {
      const effect = await agent.commands.applySendRules()
      done(
        services,
        `Applied the send rules to the queue, superseding ${counted(effect.supersededBundles, 'bundle')}.`,
      )
      return effect
    },
  }
}
