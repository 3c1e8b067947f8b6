import type { FragmentPlace } from '../../bundle/bundle'
import { LIMITS } from '../../bundle/limits'
import { MAX_UINT64, toUint, type Uint } from '../../bundle/uint'
import type { Reader } from '../wire/reader'

type ReadUint = (reader: Reader, field: string) => Uint

/** An offset or length within a payload, which the limit on bundles keeps exact as a number. */
export function readSize(reader: Reader, read: ReadUint, field: string): number {
  const start = reader.at
  const size = read(reader, field)
  if (size > LIMITS.bundleBytes) {
    const problem = `is ${size}, above the limit of ${LIMITS.bundleBytes} bytes for a bundle`
    reader.fail(field, problem, start, 'limit-exceeded')
  }
  return Number(size)
}

export function readFragmentPlace(reader: Reader, read: ReadUint): FragmentPlace {
  const offset = readSize(reader, read, 'fragment offset')
  return { offset, totalLength: readSize(reader, read, 'total length') }
}

/** A `bpv6` EID reference is two bytes that can stand for two thousand, so they are bounded. */
export function checkReferenceCount(reader: Reader, count: Uint, start: number): void {
  if (count <= LIMITS.blocksPerBundle) return
  const problem = `brings the bundle's EID references above the limit of ${LIMITS.blocksPerBundle}`
  reader.fail('block', problem, start, 'limit-exceeded')
}

/** Stops at 2^64 - 1. */
export function addUint(a: Uint, b: Uint): Uint {
  if (typeof a === 'number' && typeof b === 'number' && a + b <= Number.MAX_SAFE_INTEGER) {
    return a + b
  }
  const sum = BigInt(a) + BigInt(b)
  return sum > MAX_UINT64 ? MAX_UINT64 : toUint(sum)
}
