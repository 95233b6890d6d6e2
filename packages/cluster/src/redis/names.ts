/** Every key and channel of one cluster. The package's README says what each holds. */
export class Names {
  /** The set of the ids of all members, living or not yet cleared away. */
  readonly members: string;
  /** The channel from servers to all workers. */
  readonly notices: string;
  /** BullMQ's prefix for the queues, of which each member has one. */
  readonly queues: string;

  constructor(private readonly prefix: string) {
    this.members = `${prefix}:members`;
    this.notices = `${prefix}:notices`;
    this.queues = `${prefix}:queue`;
  }

  /** A member's presence, and the channel that it listens on to show that it is connected. */
  member(id: string): string {
    return `${this.prefix}:member:${id}`;
  }

  /** The channel from workers to one server. */
  reports(server: string): string {
    return `${this.prefix}:reports:${server}`;
  }

  /** The secret by which a server's workers lay out the set alike. */
  tableKey(server: string): string {
    return `${this.prefix}:table-key:${server}`;
  }

  /** The one hash that holds all of a query: its secret, its request and its partial results. */
  query(server: string, number: number): string {
    return `${this.prefix}:query:${server}:${number}`;
  }
}
