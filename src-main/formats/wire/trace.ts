import type { Field } from '../inspection'

interface OpenField {
  readonly name: string
  readonly offset: number
  readonly children: Field[]
}

/** Collects fields and their byte ranges as a reader passes them. Only the inspector has one. */
export class Trace {
  readonly fields: Field[] = []
  /** Values in wire units that the abstract bundle or record does not keep. */
  readonly details: Record<string, unknown> = {}
  private readonly groups: OpenField[] = []

  add(name: string, value: string, offset: number, length: number, children: Field[] = []): void {
    const siblings = this.groups.at(-1)?.children ?? this.fields
    siblings.push({ name, value, offset, length, children })
  }

  open(name: string, offset: number): void {
    this.groups.push({ name, offset, children: [] })
  }

  close(end: number, value = ''): void {
    const group = this.groups.pop()
    if (group) this.add(group.name, value, group.offset, end - group.offset, group.children)
  }

  detail(name: string, value: unknown): void {
    this.details[name] = value
  }
}
