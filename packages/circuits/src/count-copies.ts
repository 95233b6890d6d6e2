/*
 * The codeword check does not refuse a spoilt slot: it makes that slot's totals uniform. A uniform
 * count is one of the R counts that a function accepts with probability R/t, which is far from small.
 * So such a function keeps k copies of the count. The check pads each total independently, and all k
 * then agree on an accepted count with probability R/t^k.
 */
import {
  addAll,
  sumsByResidue,
  type Context,
  type Encrypted,
  type FinishContext,
} from 'pepsi-psi/core';

/** Leaves room below 2^-41 for many gates in one function. */
const AGREEMENT_BITS = 48;

/** How many copies (k) keep R/t^k below 2^-48 for any R that a query allows. Old formats have one. */
export function countCopies(context: Context<unknown>): number {
  const { formatVersion = 3, clientSize, plaintextModulus } = context;
  if (formatVersion < 3) return 1;
  return Math.ceil((AGREEMENT_BITS + Math.log2(clientSize)) / Math.log2(plaintextModulus));
}

/** What a batch step returns for the copies, as its last terms. */
export function copiesOfMatch(context: Context<unknown> & { match: Encrypted }): Encrypted[] {
  return new Array<Encrypted>(countCopies(context)).fill(context.match);
}

/** Each copy of the count, in every slot. */
export function sumCopies(context: FinishContext<unknown>): Encrypted[] {
  const copies = countCopies(context);
  return Array.from({ length: copies }, (_, copy) => {
    const byTable = context.totals.map((ofTable) => ofTable.at(copy - copies)!);
    return sumsByResidue(context, addAll(context.circuit, byTable))[0];
  });
}
