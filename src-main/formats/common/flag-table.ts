import { toUint, type Uint } from '../../bundle/uint'

/** The low 32 bits, as a signed number that is only fit for masking. */
export function lowBits(value: Uint): number {
  return typeof value === 'number' ? value | 0 : Number(BigInt.asIntN(32, value))
}

/** Replaces the masked bits, all below bit 31, and keeps every other one of the 64. */
export function withBits(value: Uint, mask: number, bits: number): Uint {
  const change = bits - (lowBits(value) & mask)
  return typeof value === 'number' ? value + change : toUint(value + BigInt(change))
}

/** Which wire bit stands for each BundleFlag or BlockFlag in one format. */
export class FlagTable<Name extends string = string> {
  /** The abstract flags that have a wire bit. */
  readonly carried: number
  private readonly wireMask: number
  private readonly rows: readonly { readonly flag: number; readonly bit: number }[]

  constructor(flags: Readonly<Record<Name, number>>, bits: Partial<Record<NoInfer<Name>, number>>) {
    const bitOf: Partial<Record<string, number>> = bits
    this.rows = Object.entries<number>(flags)
      .map(([name, flag]) => ({ flag, bit: bitOf[name] ?? 0 }))
      .filter((row) => row.bit !== 0)
    this.carried = this.rows.reduce((mask, row) => mask | row.flag, 0)
    this.wireMask = this.rows.reduce((mask, row) => mask | row.bit, 0)
  }

  fromWire(wire: Uint): number {
    const low = lowBits(wire) & this.wireMask
    let flags = 0
    if (low !== 0) for (const row of this.rows) if (low & row.bit) flags |= row.flag
    return flags
  }

  /** The bits of `wire` that the table does not know pass through. */
  toWire(flags: number, wire: Uint): Uint {
    let bits = 0
    if (flags !== 0) for (const row of this.rows) if (flags & row.flag) bits |= row.bit
    return withBits(wire, this.wireMask, bits)
  }
}
