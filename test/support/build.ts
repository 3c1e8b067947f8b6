import { ensureBuilt } from '../../resources/scripts/ensure-built.js'

export { cliPath, outDir } from '../../resources/scripts/project.js'

await ensureBuilt(Number(process.env.WAYSTATION_TESTS_STARTED_MS ?? Date.now()))
