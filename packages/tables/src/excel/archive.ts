/** The XML parts of a workbook's zip archive, as streams of events. */
import { SaxesParser } from 'saxes';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { checkExpansion, checkPiece } from '../expansion.js';
import type { Input } from '../table.js';

/** Receives a part's elements, by their names without a prefix. */
export interface XmlHandlers {
  open?(name: string, attributes: Record<string, string | undefined>): void;
  /** @param text - The text that the element ends with. */
  close?(name: string, text: string): void;
}

/** Excel's own limit for a cell is 32,767 characters. */
const MAX_ELEMENT_LENGTH = 2 ** 22;
const MAX_DEPTH = 64;

const withoutPrefix = (name: string): string => name.slice(name.indexOf(':') + 1);

/** An open workbook. */
export class Archive {
  #expanded = 0;
  readonly #counted = new Set<Entry>();

  private constructor(
    private readonly input: Input,
    private readonly zip: ZipFile,
    private readonly entries: ReadonlyMap<string, Entry>,
  ) {}

  /** Opens the input's file, until its reading ends. */
  static async open(input: Input): Promise<Archive> {
    const zip = await yauzl.openPromise(input.file, { autoClose: false });
    input.defer(() => zip.close());
    const entries = new Map<string, Entry>();
    for await (const entry of zip.eachEntry()) entries.set(entry.fileName.toLowerCase(), entry);
    return new Archive(input, zip, entries);
  }

  /** The bytes of the file. */
  get size(): number {
    return this.zip.fileSize;
  }

  has(path: string): boolean {
    return this.entries.has(path.toLowerCase());
  }

  /** Parses a part whose content will be held in memory. */
  async load(path: string, handlers: XmlHandlers): Promise<void> {
    checkPiece(this.input, `The part ${path}`, this.#entry(path).uncompressedSize);
    const steps = this.stream(path, handlers);
    while (!(await steps.next()).done);
  }

  /** The bytes of a part. */
  async *chunks(path: string): AsyncGenerator<Buffer> {
    const entry = this.#entry(path);
    // The library stops an entry that outgrows its stated size.
    if (!this.#counted.has(entry)) this.#expanded += entry.uncompressedSize;
    this.#counted.add(entry);
    checkExpansion(this.input, this.size, this.#expanded);
    yield* (await this.zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>;
  }

  /** Parses a part, and pauses after each chunk of it. */
  async *stream(path: string, handlers: XmlHandlers): AsyncGenerator<void> {
    // It knows XML's five entities and no others, whatever a document declares.
    const parser = new SaxesParser({ position: false });
    let [text, pending, depth] = ['', 0, 0];
    parser.on('opentag', ({ name, attributes }) => {
      if (++depth > MAX_DEPTH) throw new Error('its XML is nested too deep.');
      [text, pending] = ['', 0];
      handlers.open?.(withoutPrefix(name), attributes as Record<string, string>);
    });
    parser.on('text', (more) => (text += more));
    parser.on('cdata', (more) => (text += more));
    parser.on('closetag', ({ name }) => {
      depth--;
      handlers.close?.(withoutPrefix(name), text);
    });
    const decoder = new TextDecoder('utf-8', { fatal: true });
    for await (const chunk of this.chunks(path)) {
      if ((pending += chunk.length) > MAX_ELEMENT_LENGTH) throw new Error('a cell is too long.');
      parser.write(decoder.decode(chunk, { stream: true }));
      yield;
    }
    parser.close();
  }

  #entry(path: string): Entry {
    const entry = this.entries.get(path.toLowerCase());
    if (entry === undefined) throw new Error(`it has no part ${path}.`);
    return entry;
  }
}
