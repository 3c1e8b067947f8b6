import type { SupersedingRule } from '../../bundle/superseding'
import { compareUint, type Uint } from '../../bundle/uint'
import { SortedList } from '../common/sorted-list'

/** A bundle as superseding sees it. */
export interface Member<Item> {
  readonly item: Item
  readonly rule: SupersedingRule
  readonly createdMs: number
  /** The creation sequence number, or under a vector rule the block's own. */
  readonly sequence: Uint
  readonly serial: number
  readonly fragment: boolean
  readonly sizeBytes: number
}

function byAge<Item>(a: Member<Item>, b: Member<Item>): number {
  const byTime = a.rule.type === 'vector' ? 0 : a.createdMs - b.createdMs
  return byTime || compareUint(a.sequence, b.sequence)
}

function byOrder<Item>(a: Member<Item>, b: Member<Item>): number {
  return byAge(a, b) || a.serial - b.serial
}

function takeWhile<T>(items: Iterable<T>, passes: (item: T) => boolean): T[] {
  const taken: T[] = []
  for (const item of items) {
    if (!passes(item)) break
    taken.push(item)
  }
  return taken
}

/** Bundles that match one another by §4.3 of the superseding draft, oldest first. */
export class Stream<Item> {
  bytes = 0
  private readonly whole = new SortedList<Member<Item>>(byOrder)
  private readonly fragments = new SortedList<Member<Item>>(byOrder)

  get size(): number {
    return this.whole.size + this.fragments.size
  }

  add(member: Member<Item>): void {
    this.listOf(member).add(member)
    this.bytes += member.sizeBytes
  }

  delete(member: Member<Item>): void {
    if (this.listOf(member).delete(member)) this.bytes -= member.sizeBytes
  }

  newest(): Member<Item> | undefined {
    const whole = this.whole.last()
    const fragment = this.fragments.last()
    return whole && fragment && byAge(fragment, whole) > 0 ? fragment : (whole ?? fragment)
  }

  /** The members that an arrival, itself already added, makes obsolete. It may be among them. */
  obsoletedBy(arrival: Member<Item>): Member<Item>[] {
    const { rule } = arrival.rule.type === 'vector' ? arrival : (this.newest() ?? arrival)
    if (rule.type === 'keep') return this.beyondNewest(Number(rule.count))
    if (rule.type === 'window') {
      // §4.3.2
      const thresholdMs = arrival.createdMs - Number(rule.seconds) * 1000
      return rule.seconds === 0 ? [] : this.oldest((it) => it.createdMs < thresholdMs)
    }
    // §4.3.3
    const listed = [...new Set(rule.obsoletes)].filter((number) => number > rule.obsoletesUpTo)
    return [
      ...this.oldest((it) => it.sequence <= rule.obsoletesUpTo),
      ...listed.flatMap((number) => this.numbered(number)),
    ].filter((it) => it !== arrival)
  }

  /** §4.3.1: only whole bundles count towards the number kept. */
  private beyondNewest(count: number): Member<Item>[] {
    if (count === 0 || this.whole.size < count) return []
    const older = this.whole.slice(0, this.whole.size - count + 1)
    const oldestKept = older.pop()
    if (!oldestKept || this.fragments.size === 0) return older
    return [...older, ...takeWhile(this.fragments, (it) => byAge(it, oldestKept) < 0)]
  }

  private oldest(passes: (member: Member<Item>) => boolean): Member<Item>[] {
    return [...takeWhile(this.whole, passes), ...takeWhile(this.fragments, passes)]
  }

  private numbered(number: Uint): Member<Item>[] {
    return [this.whole, this.fragments].flatMap((list) =>
      takeWhile(
        list.from((it) => it.sequence >= number),
        (it) => it.sequence === number,
      ),
    )
  }

  private listOf(member: Member<Item>): SortedList<Member<Item>> {
    return member.fragment ? this.fragments : this.whole
  }
}
