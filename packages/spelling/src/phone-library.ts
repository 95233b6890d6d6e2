/** Its metadata would slow the start of every command and page, so it is loaded on demand. */
import type * as Small from 'libphonenumber-js';
import type * as Full from 'libphonenumber-js/max';

/** The library, with the lengths of numbers alone and with their assigned ranges. */
export interface PhoneLibrary {
  readonly small: typeof Small;
  readonly full: typeof Full;
}

let library: PhoneLibrary | undefined;

/** Loads the library, on any platform. */
export async function loadPhoneLibrary(): Promise<void> {
  library ??= {
    small: await import('libphonenumber-js'),
    full: await import('libphonenumber-js/max'),
  };
}

/** The library, if it has been loaded or can be without waiting, as in Node outside a bundle. */
export function phoneLibrary(): PhoneLibrary | undefined {
  try {
    if (library) return library;
    const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
    return (library = {
      small: require('libphonenumber-js') as typeof Small,
      full: require('libphonenumber-js/max') as typeof Full,
    });
  } catch {
    return undefined;
  }
}
