/** What the library's other parts need to keep files of their own. Users cannot import it. */
export type { ChangeLog } from './change-log.js';
export { fileError } from './errors.js';
export { setVersionIn } from './format.js';
export { takeTurn } from './lock.js';
export { replaceFile } from './replace.js';
export { plainEdit, type Edit } from './rewrite.js';
export { saveConverted } from './save-items.js';
export { decodeShortText } from './short-text.js';
export { updateWith } from './update.js';
export { writeWhole, type WriteMode } from './write-whole.js';
export { checkReplaceable, isSealed } from './replaceable.js';
