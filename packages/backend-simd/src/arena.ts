import { PepsiError } from 'pepsi-psi/backend';
import type { Kernel, Limb } from './kernel.js';

const PAGE_BYTES = 2 ** 16;
const GROWTH_BYTES = 2 ** 25;
const LINE_BYTES = 64;
/** The longest list of arguments that a kernel is given. */
const MAX_LIST_WORDS = 2 ** 16;

/** Limbs a power of two apart would all fall in the same cache sets; this staggers them. */
const STAGGER_BYTES = 5 * LINE_BYTES;

/** Memory in one piece, of any size. */
export interface Block {
  readonly address: number;
  readonly bytes: number;
}

/** Manages a kernel's memory: tables that stay for good, and limbs and blocks that are used again. */
export class Arena {
  /** The memory that one limb takes. */
  readonly limbBytes: number;
  /** A limb for any one call of the kernel to work in. */
  readonly scratch: Limb;
  private readonly memory: WebAssembly.Memory;
  private readonly spare: Limb[] = [];
  /** For each limb that is shared, its holders beyond the first. */
  private readonly sharers = new Map<Limb, number>();
  private readonly spareBlocks: Block[] = [];
  /** The first page holds the kernel's own constants. */
  private top = PAGE_BYTES;
  private readonly listAddress: number;
  /** A view that is empty once the memory has grown. */
  private listWords: Int32Array = new Int32Array(0);

  constructor(
    private readonly kernel: Pick<Kernel, 'memory' | 'grow'>,
    private readonly degree: number,
  ) {
    this.memory = kernel.memory;
    this.limbBytes = 4 * degree + STAGGER_BYTES;
    this.listAddress = this.reserve(4 * MAX_LIST_WORDS);
    this.scratch = this.take();
  }

  /** Zeroed memory that is never freed. */
  reserve(bytes: number): number {
    const address = this.top;
    const end = address + Math.ceil(bytes / LINE_BYTES) * LINE_BYTES;
    const missing = end - this.memory.buffer.byteLength;
    try {
      if (missing > 0) this.kernel.grow(Math.ceil(Math.max(missing, GROWTH_BYTES) / PAGE_BYTES));
    } catch (cause) {
      const message = 'A thread ran out of WebAssembly memory. Use a smaller cache or query.';
      throw new PepsiError('LIMIT_EXCEEDED', message, { cause });
    }
    this.top = end;
    return address;
  }

  /** A limb with any contents: the one freed last, which is likely still in cache. */
  take(): Limb {
    return this.spare.pop() ?? this.reserve(this.limbBytes);
  }

  /** Adds a holder to a limb that nobody will write to again. */
  share(limb: Limb): Limb {
    this.sharers.set(limb, (this.sharers.get(limb) ?? 0) + 1);
    return limb;
  }

  /** Gives limbs back, each once for each holder. */
  release(limbs: Iterable<Limb>): void {
    for (const limb of limbs) {
      const others = this.sharers.get(limb) ?? 0;
      if (others === 0) this.spare.push(limb);
      else if (others === 1) this.sharers.delete(limb);
      else this.sharers.set(limb, others - 1);
    }
  }

  /** A block with any contents: the smallest spare one that will do, or a new one. */
  takeBlock(bytes: number): Block {
    const index = this.spareBlocks.findIndex((block) => block.bytes >= bytes);
    return index < 0
      ? { address: this.reserve(bytes), bytes }
      : this.spareBlocks.splice(index, 1)[0];
  }

  /** Gives blocks back. */
  releaseBlocks(blocks: readonly Block[]): void {
    this.spareBlocks.push(...blocks);
    this.spareBlocks.sort((a, b) => a.bytes - b.bytes);
  }

  /** A view of 32-bit words. Like every view, it is void after the next allocation. */
  words(address: number, count = this.degree): Int32Array {
    return new Int32Array(this.memory.buffer, address, count);
  }

  /** A view of bytes. */
  bytes(address: number, count: number): Uint8Array {
    return new Uint8Array(this.memory.buffer, address, count);
  }

  /** Writes addresses or weights where the kernel can read them, until the next list. */
  list(words: readonly number[]): number {
    if (this.listWords.length === 0) this.listWords = this.words(this.listAddress, MAX_LIST_WORDS);
    this.listWords.set(words);
    return this.listAddress;
  }

  /** Copies a table in for good. */
  store(table: Uint16Array): number {
    const address = this.reserve(table.byteLength);
    new Uint16Array(this.memory.buffer, address, table.length).set(table);
    return address;
  }
}
