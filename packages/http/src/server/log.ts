import { PepsiError } from 'pepsi-psi/core';

/**
 * One line of a server's log. No entry holds an id, a label, a body, a token, a client's address, or
 * the set's revision or exact size.
 */
export interface LogEntry {
  /** An `error` needs the operator's attention. */
  readonly level: 'info' | 'error';
  /** What happened. */
  readonly event:
    | 'listening'
    | 'preparing'
    | 'request'
    | 'fault'
    | 'warning'
    | 'overrun'
    | 'set-updated'
    | 'set-kept'
    | 'clients-updated'
    | 'clients-kept'
    | 'closing';
  /** The details, which depend on the event. */
  readonly [detail: string]: string | number | boolean | undefined;
}

/** Receives a server's log. */
export type Log = (entry: LogEntry) => void;

/** The log of a server that was given none. A warning is too important to drop. */
export const warningsToConsole: Log = ({ event, message }) => {
  if (event === 'warning') console.warn(message);
};

/** Logs each distinct warning once, though every plan and every update may raise it again. */
export function warnOnce(log: Log): (message: string) => void {
  const given = new Set<string>();
  return (message) => {
    if (!given.has(message)) log({ level: 'error', event: 'warning', message });
    given.add(message);
  };
}

/**
 * What may be logged of a failure. A foreign error's message could quote the data that it tripped
 * on, so only its type and its place in the code are kept.
 */
export function describeFault(error: unknown): { code: string; detail: string } {
  if (error instanceof PepsiError) return { code: error.code, detail: error.message };
  if (!(error instanceof Error)) return { code: typeof error, detail: '' };
  const frames = error.stack?.replace(error.message, '').match(/(?<=^ {4})at .*$/gm) ?? [];
  return { code: error.name, detail: frames.slice(0, 5).join('; ') };
}
