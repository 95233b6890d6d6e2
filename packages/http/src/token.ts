import * as v from 'valibot';

/** A bearer token. The messages are fixed, because valibot's own would quote the value. */
export const tokenSchema: v.GenericSchema<string> = v.pipe(
  v.string('expected a string'),
  v.regex(/^[\x21-\x7e]{1,4096}$/, 'expected printable ASCII characters without spaces'),
);
