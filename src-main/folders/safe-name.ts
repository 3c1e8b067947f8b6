import { LIMITS } from '../bundle/limits'

/** Controls, line breaks, lone surrogates, and marks that reorder or hide text. Joiners are spelling. */
const INVISIBLE =
  /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\p{Noncharacter_Code_Point}\u200b\u2060\ufeff]/gu
/** What Windows forbids. A colon would also name a drive or an NTFS stream. */
const FORBIDDEN = /[<>:"/\\|?*]/g
/** Windows opens a device for these, whatever extension follows. */
const DEVICE = /^(?:con|prn|aux|nul|conin\$|conout\$|clock\$|(?:com|lpt)[\d¹²³]) *(?:\.|$)/i
const EXTENSION = /(?<=.)(?:\.tar)?\.[^.\s]{1,16}$/iu

function truncate(text: string, mostBytes: number): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(mostBytes))
  return text.slice(0, read)
}

/** Windows drops the dots and spaces at the end of a name. */
function trimEnd(name: string): string {
  let end = name.length
  while (end > 0 && /[.\s]/.test(name.charAt(end - 1))) end--
  return name.slice(0, end)
}

/** Puts `suffix` before the extension, and shortens what comes before it to fit. */
export function fitName(name: string, suffix = ''): string {
  const extension = EXTENSION.exec(name)?.[0] ?? ''
  const tail = suffix + extension
  const stem = name.slice(0, name.length - extension.length)
  return truncate(stem, LIMITS.fileNameBytes - Buffer.byteLength(tail)) + tail
}

function clean(name: string): string {
  const visible = trimEnd(name.replace(INVISIBLE, '').replace(FORBIDDEN, '_').trimStart())
  // A leading dot would hide the file, or make it some program's settings.
  const short = trimEnd(fitName(visible.replace(/^\./, '_')))
  return DEVICE.test(short) ? trimEnd(fitName(`_${short}`)) : short
}

/** A name from a stranger, as the name of one visible file on Linux, macOS and Windows. */
export function safeFileName(name: string | undefined, fallback: string): string {
  const lastPart = name?.split(/[/\\]/).findLast(Boolean) ?? ''
  return clean(lastPart) || clean(fallback) || 'unnamed'
}
