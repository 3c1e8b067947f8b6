export function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0))
}

export function fileToBase64(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(String(reader.result).replace(/^data:.*?(,|$)/, ''))
    reader.onerror = () => reject(new Error(`${file.name} could not be read. Choose it again.`))
    reader.readAsDataURL(file)
  })
}
