import { ensureBuilt } from '../../resources/scripts/ensure-built.js'

export { cliPath, outDir } from '../../resources/scripts/project.js'

await ensureBuilt()
