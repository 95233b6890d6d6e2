/** A revision that failed may be a copy in progress. It is tried again, for a tenth of the time. */
const REST_FACTOR = 9;

/** How to follow something that changes. */
export interface Follower {
  /** The revision that is there now. */
  revision(): Promise<string>;
  /**
   * Takes up what is there, and gives its revision.
   *
   * @param failedBefore - Whether this revision has been tried already.
   */
  load(failedBefore: boolean): Promise<string>;
  /** Hears once of each revision that cannot be taken up. */
  onFailure(error: unknown): void;
}

/** Decides when a set that changes is read again. One that fails leaves the last in use. */
export class RevisionWatch {
  private failure?: { readonly revision?: string; readonly retryAt: number };

  constructor(private revision: string) {}

  /** Whether, at the last look, there was something other than what is in use. */
  get stale(): boolean {
    return this.failure !== undefined;
  }

  /** Looks once. It never rejects, and calls must not overlap. */
  async look(follower: Follower): Promise<void> {
    const { failure } = this;
    const start = performance.now();
    let seen: string | undefined;
    const failedBefore = (): boolean => failure !== undefined && failure.revision === seen;
    try {
      seen = await follower.revision();
      if (failedBefore() && start < failure!.retryAt) return;
      if (seen !== this.revision) this.revision = await follower.load(failedBefore());
      this.failure = undefined;
    } catch (error) {
      const now = performance.now();
      this.failure = { revision: seen, retryAt: now + REST_FACTOR * (now - start) };
      if (!failedBefore()) follower.onFailure(error);
    }
  }
}
