import { open, rm, type FileHandle } from 'node:fs/promises'

/** Loops, because a full disk accepts part of a write without an error and fails only the next. */
export async function writeAll(
  file: FileHandle,
  chunks: readonly Uint8Array[],
  offset: number,
): Promise<void> {
  let rest = chunks.filter((chunk) => chunk.length > 0)
  for (let at = offset; rest.length > 0;) {
    let { bytesWritten } = await file.writev(rest, at)
    if (bytesWritten === 0) throw new Error('the disk took none of the bytes')
    at += bytesWritten
    rest = rest.flatMap((chunk) => {
      const written = Math.min(bytesWritten, chunk.length)
      bytesWritten -= written
      return written < chunk.length ? [chunk.subarray(written)] : []
    })
  }
}

/** Shorter than asked only where the file ends. */
export async function readRange(file: FileHandle, offset: number, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(length)
  let filled = 0
  while (filled < length) {
    const { bytesRead } = await file.read(bytes, filled, length - filled, offset + filled)
    if (bytesRead === 0) break
    filled += bytesRead
  }
  return bytes.subarray(0, filled)
}

export async function withFile<T>(
  path: string,
  flags: string | number,
  use: (file: FileHandle) => Promise<T>,
): Promise<T> {
  const file = await open(path, flags, 0o600)
  try {
    return await use(file)
  } finally {
    await file.close()
  }
}

/** The file may be gone already, or held open for a moment by a virus scanner. */
export function removeFile(path: string): Promise<void> {
  return rm(path, { force: true, maxRetries: 3 })
}
