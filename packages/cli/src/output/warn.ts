/** Receives a warning: one sentence or two. */
export type Warn = (message: string) => void;

/** Prints a warning where it cannot mix with results. */
export const warnOnStderr: Warn = (message) => console.error(`warning: ${message}`);
