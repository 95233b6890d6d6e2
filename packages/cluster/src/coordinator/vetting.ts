import type { Brief } from '../messages.js';
import type { Member } from '../redis/roster.js';
import { RELEASE } from '../release.js';

/** The members of a roster, sorted by whether they can work for one server. */
export interface Vetted {
  readonly fit: readonly Member[];
  /** A sentence on each of the others. */
  readonly refusals: readonly string[];
  /** Whether one of the others is reading a set, and so may soon be fit. */
  readonly loading: boolean;
}

/** Decides which workers may add to one server's sums. */
export class Vetting {
  /** Why workers could not follow the plan, in their own words. A restarted worker is a new one. */
  private readonly refused = new Map<string, string>();

  constructor(private readonly brief: Brief) {}

  /** Remembers that a worker cannot follow the plan. */
  refuse({ worker }: Member, reason: string): void {
    this.refused.set(worker, reason);
  }

  vet(members: readonly Member[]): Vetted {
    const unfit = members.filter((member) => this.objection(member) !== undefined);
    return {
      fit: members.filter((member) => !unfit.includes(member)),
      refusals: unfit.map(
        (member) => `Worker ${member.name} is refused: ${this.objection(member)}`,
      ),
      loading: unfit.some((member) => member.loading),
    };
  }

  private objection({ worker, release, sets, backends, functions }: Member): string | undefined {
    const { set, backend, function: name } = this.brief;
    if (release !== RELEASE) return `it runs pepsi-psi ${release}, not ${RELEASE}.`;
    if (!sets.includes(set)) return 'it has another version of the set.';
    if (!backends.includes(backend)) return `it was not started with the backend ${backend}.`;
    if (!functions.includes(name)) return `it was not started with the function ${name}.`;
    return this.refused.get(worker);
  }
}
