/**
 * Some addresses and numbers have two forms that `email` and `phone` have always kept apart, and a
 * name never changes its meaning. So a set says which form it holds, and clients bring theirs to it.
 * Only a set that had to merge both takes a new name, which earlier releases refuse.
 */
import punycode from 'punycode.js';
import type { Format } from './format.js';
import type { NormalizerParts, SpellingName } from './names.js';
import { counted, invalidId, quote } from './text.js';

/** Ids that have two forms. */
interface Alias {
  /** What the annotation `forms` calls them, the usual one first. These never change. */
  readonly names: readonly [string, string];
  /** The spellings that keep them apart. */
  readonly apart: readonly SpellingName[];
  /** The spelling that merges them. */
  readonly merged: SpellingName;
  /** Both forms of a normalized id, if it is of this kind. */
  formsOf(id: string): readonly string[] | undefined;
}

/** Numbers that are written with a 9 between the two groups of a pattern, or without. */
function optionalNine(country: string, pattern: RegExp): Alias {
  return {
    names: [`${country}-with-9`, `${country}-without-9`],
    apart: ['phone', 'phone-v2'],
    merged: 'phone-v3',
    formsOf: (id) =>
      pattern.test(id)
        ? ['9', ''].map((nine) => id.replace(pattern, `$<before>${nine}$<after>`))
        : undefined,
  };
}

function domainForms(address: string): string[] | undefined {
  const at = address.indexOf('@') + 1;
  const [user, domain] = [address.slice(0, at), address.slice(at)];
  if (domain.length > 253 || !/xn--|[^ -~]/.test(domain)) return undefined;
  try {
    const ascii = punycode.toASCII(domain);
    const unicode = punycode.toUnicode(ascii);
    // Such as `xn--abc-`, which decodes to `abc` and is another domain.
    const isExact = punycode.toASCII(unicode.toLowerCase().normalize()) === ascii;
    return isExact ? [user + unicode, user + ascii] : undefined;
  } catch {
    return undefined;
  }
}

const ALIASES: readonly Alias[] = [
  // In Argentina the 9 marks a call to a mobile from abroad, and is no part of the number.
  optionalNine('AR', /^(?<before>\+54)9?(?<after>[1-3]\d{9}(?:;.*)?)$/),
  // Brazil put a 9 before the eight digits of every mobile, and those started with 6 to 9.
  optionalNine('BR', /^(?<before>\+55[1-9]{2})9?(?<after>[6-9]\d{7}(?:;.*)?)$/),
  { names: ['unicode', 'punycode'], apart: ['email'], merged: 'email-v2', formsOf: domainForms },
];

/** Brings ids to the forms that one set holds, or learns those while it is built. */
export class Forms {
  readonly #held = new Map<Alias, number>();
  readonly #merged = new Set<Alias>();
  readonly #doubts = new Map<Alias, { count: number; forms: readonly string[] }>();
  readonly #use: Format['use'];

  constructor({ annotations, use }: Format) {
    this.#use = use;
    const names = annotations.forms?.split(',') ?? [];
    for (const alias of ALIASES) {
      const form = alias.names.findIndex((name) => names.includes(name));
      if (form >= 0) this.#held.set(alias, form);
    }
  }

  /** The last step of a normalizer before any hash. */
  settlerFor({ spelling, hash }: NormalizerParts): (id: string) => string {
    const aliases = ALIASES.filter(({ apart, merged }) => [...apart, merged].includes(spelling));
    return (id) => {
      for (const alias of aliases) {
        const forms = alias.formsOf(id);
        if (forms === undefined) continue;
        const merges = spelling === alias.merged;
        // Nobody can tell the form of an id that came as a digest.
        if (hash) return merges ? forms[0] : this.#doubted(alias, id, forms);
        return this.#settle(alias, id, forms, merges);
      }
      return id;
    };
  }

  /** The name under which a set of the ids so far must publish a spelling. */
  nameFor(spelling: SpellingName): SpellingName {
    return [...this.#merged].find(({ apart }) => apart.includes(spelling))?.merged ?? spelling;
  }

  /** The annotation `forms`. If it is to be kept private, it has only what the ids depend on. */
  note(isPublic: boolean): string {
    const isNeeded = isPublic || this.#merged.size > 0;
    return isNeeded ? Array.from(this.#held, ([{ names }, form]) => names[form]).join() : '';
  }

  /** Tells of ids in the rarer form, where the set does not say which it holds. */
  warnings(): string[] {
    return Array.from(
      this.#doubts,
      ([{ merged }, { count, forms }]) =>
        `found ${counted(count, 'id')} with a second spelling, as ${quote(forms[1])} has in ` +
        `${quote(forms[0])}. The two match if the set is prepared with ${merged} in --normalize.`,
    );
  }

  #settle(alias: Alias, id: string, forms: readonly string[], merges: boolean): string {
    if (this.#use === 'building' && !this.#held.has(alias)) {
      this.#held.set(alias, merges ? 0 : Math.max(0, forms.indexOf(id)));
    }
    const form = this.#held.get(alias) ?? (merges ? 0 : undefined);
    if (form === undefined) return this.#doubted(alias, id, forms);
    if (forms[form] === id || merges) return forms[form];
    if (this.#use === 'updating') {
      throw invalidId(
        id,
        `has another form than the set's. Write it as ${quote(forms[form])}, ` +
          `or prepare the set with --normalize ${alias.merged}.`,
      );
    }
    this.#merged.add(alias);
    return forms[form];
  }

  #doubted(alias: Alias, id: string, forms: readonly string[]): string {
    if (id === forms[0]) return id;
    const doubt = this.#doubts.get(alias) ?? { count: 0, forms };
    this.#doubts.set(alias, { ...doubt, count: doubt.count + 1 });
    return id;
  }
}
