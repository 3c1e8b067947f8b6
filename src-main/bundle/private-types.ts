/** No number was ever assigned to the superseding block, so this is only the default. */
export const SUPERSEDING_BLOCK = 210
export const FILE_NAME_BLOCK = 211
