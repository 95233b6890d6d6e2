import type { FastifyReply, FastifyRequest } from 'fastify';
import { fingerprintIn } from '#core';
import { checkHeaders, readBody } from './body.js';
import { callerOf, type Reservation } from './caller.js';
import { cutOffAfter, PARTING_MILLISECONDS } from './connection.js';
import { costOf } from './cost.js';
import type { Query } from './evaluate.js';
import type { Offering } from './offering.js';
import type { Owner, Place } from './queue.js';
import { GivenUp, Refusal } from './refusal.js';
import type { State } from './state.js';

/** A query on its way in. Its headers must earn it a part of its client's budgets, and a place. */
export class Upload {
  private place?: Place;
  private reservation?: Reservation;
  /** Resolves once a reservation that is being made has been noted, or refused. */
  private reserving: Promise<unknown> = Promise.resolve();
  private readonly yielded = new AbortController();

  constructor(
    private readonly state: State,
    private readonly name: string,
    private readonly reply: FastifyReply,
  ) {}

  /**
   * Admits the query and reads its body. If that fails, the place and the reservation are freed.
   *
   * @param closed - As `whenClosed` gives it.
   * @throws {@link Refusal} for bad headers, a budget that is spent, a full queue or a slow body.
   */
  async read(closed: Promise<boolean>): Promise<Query> {
    const { state, name, reply } = this;
    try {
      // Until the body names its plan, the smallest of its length stands in.
      const likely = await checkHeaders(reply.request.raw, (await state.live.current()).menu, name);
      await this.reserve(likely);
      this.yielded.signal.throwIfAborted();
      const place = (this.place = state.queue.admit(likely.requestBytes, ownerOf(reply.request)));
      const request = await this.receive(likely.requestBytes, place, closed);
      const fingerprint = fingerprintIn('request', request);
      const offering = await (await state.live.current()).menu.find(name, fingerprint);
      if (offering !== likely) await this.reserve(offering);
      place.signal.throwIfAborted();
      const client = callerOf(reply.request).name;
      return { name, fingerprint, request, place, client, reservation: this.reservation! };
    } catch (error) {
      this.reservation?.release();
      if (this.place) cutOffAfter(PARTING_MILLISECONDS, reply, closed);
      void closed.then(() => this.place?.leave());
      throw error;
    }
  }

  /** Makes way for the same query, sent again, and resolves when its part of the budgets is free. */
  async giveWay(): Promise<void> {
    const reason = new Refusal('UNAVAILABLE', 'The query was sent again.');
    this.yielded.abort(reason);
    this.place?.abort(reason);
    this.place?.leave();
    await this.reserving;
    this.reservation?.release();
  }

  private async reserve(offering: Offering): Promise<void> {
    this.yielded.signal.throwIfAborted();
    this.reservation?.release();
    const reserving = callerOf(this.reply.request)
      .reserve(costOf(offering, this.state.settings))
      .then((reservation) => (this.reservation = reservation));
    this.reserving = reserving.catch(() => {});
    await reserving;
  }

  private async receive(
    length: number,
    place: Place,
    closed: Promise<boolean>,
  ): Promise<Uint8Array> {
    const { request, raw } = this.reply;
    const { transferSeconds } = this.state.settings.limits;
    const deadline = setTimeout(
      () => place.abort(tooSlow(transferSeconds)),
      1000 * transferSeconds,
    );
    let isArriving = true;
    void closed.then(() => isArriving && place.abort(new GivenUp()));
    try {
      if (request.headers.expect) raw.writeContinue();
      return await readBody(request.raw, length, place.signal);
    } finally {
      clearTimeout(deadline);
      isArriving = false;
    }
  }
}

/** Why a request is given up that took too long to arrive. */
export function tooSlow(seconds: number): Refusal {
  return new Refusal('LIMIT_EXCEEDED', `A request must arrive within ${seconds} s.`, 408);
}

/** Whose share of a queue a request takes. */
export function ownerOf(request: FastifyRequest): Owner {
  const { name } = callerOf(request);
  return { key: name ?? request.ip, isNamed: name !== undefined };
}
