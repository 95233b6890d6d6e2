import { PepsiError, type ErrorCode, type ServerOptions } from 'pepsi-psi/core';
import { importReference, type PortableProtocol } from '#core';
import { Offering } from './offering.js';

/** A server's options, with its code by reference. */
export type Question = Omit<ServerOptions, 'backend' | 'function'> &
  Omit<PortableProtocol, 'published'>;

/** A published plan, or a refusal. An error loses its class between threads, so it travels as data. */
export type Finding =
  | { readonly plan: Uint8Array; readonly warnings: string[] }
  | { readonly code: ErrorCode; readonly message: string };

/** Searches for a plan. The entry point that piscina calls. */
export default async function search(question: Question): Promise<Finding> {
  try {
    const backend = await importReference(question.backend);
    const fn = await importReference(question.function);
    const options = { ...question, backend, function: fn } as ServerOptions;
    const { server, warnings } = await Offering.make(options);
    return { plan: server.publishedPlan, warnings };
  } catch (error) {
    if (error instanceof PepsiError) return { code: error.code, message: error.message };
    throw error;
  }
}
