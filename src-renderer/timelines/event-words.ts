import {
  ArrowDownLeft,
  ArrowDownToLine,
  ArrowRight,
  ArrowUpRight,
  Ban,
  Check,
  Combine,
  Copy,
  Shield,
  ShieldCheck,
  Hourglass,
  Layers,
  Plus,
  Puzzle,
  TimerOff,
  TriangleAlert,
  Unplug,
  X,
} from '@lucide/vue'
import type { Component } from 'vue'
import type { HistoryEventName, Journey } from '../api/types'

export interface EventLook {
  readonly label: string
  readonly icon: Component
  /** Only an ending is filled in, so that forwarded never looks like delivered. */
  readonly tone?: 'delivered' | 'lost' | 'warning' | 'ended'
}

export const EVENTS: Readonly<Record<HistoryEventName, EventLook>> = {
  created: { label: 'Created', icon: Plus },
  received: { label: 'Received', icon: ArrowDownToLine },
  custody: { label: 'Custody taken', icon: Shield },
  forwarded: { label: 'Forwarded', icon: ArrowRight },
  delivered: { label: 'Delivered', icon: Check, tone: 'delivered' },
  deleted: { label: 'Deleted', icon: X, tone: 'lost' },
  superseded: { label: 'Superseded', icon: Layers, tone: 'ended' },
  duplicate: { label: 'Duplicate', icon: Copy },
  refused: { label: 'Refused', icon: Ban, tone: 'lost' },
  fragmented: { label: 'Fragmented', icon: Puzzle },
  reassembled: { label: 'Reassembled', icon: Combine },
  'custody-released': { label: 'Custody released', icon: ShieldCheck },
  'custody-timeout': { label: 'Custody overdue', icon: TimerOff, tone: 'warning' },
  'signal-sent': { label: 'Signal sent', icon: ArrowUpRight },
  'signal-received': { label: 'Signal received', icon: ArrowDownLeft },
  interrupted: { label: 'Interrupted', icon: Unplug, tone: 'warning' },
  warning: { label: 'Warning', icon: TriangleAlert, tone: 'warning' },
}

export const OUTCOMES: Readonly<Record<Journey['outcome'], EventLook>> = {
  held: { label: 'Held here', icon: Hourglass },
  forwarded: EVENTS.forwarded,
  delivered: EVENTS.delivered,
  deleted: EVENTS.deleted,
  superseded: EVENTS.superseded,
}
