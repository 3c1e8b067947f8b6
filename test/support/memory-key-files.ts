/** KeyFiles with no disk. Open a second keyring on the same object to play a restart. */
export function memoryKeyFiles() {
  const texts = new Map()
  return {
    texts,
    readAll: async () => ({ texts: new Map(texts), problems: [] }),
    has: async (name) => texts.has(name),
    write: async (name, text) => void texts.set(name, text),
    remove: async (name) => void texts.delete(name),
    locate: (name) => `keys/${name}`,
  }
}
