import { Injectable } from '@nestjs/common';
import type { Transaction } from './transaction.js';

/** Names something that happens inside a transaction, and types what is known of it. */
export class DomainEvent<Payload> {
  declare readonly payload: Payload;

  constructor(readonly name: string) {}
}

type Subscriber<Payload> = (tx: Transaction, payload: Payload) => Promise<void>;

/** How a later folder reacts to an earlier one. A subscriber that throws undoes the whole transaction. */
@Injectable()
export class Events {
  private readonly subscribers = new Map<DomainEvent<unknown>, Subscriber<never>[]>();

  on<Payload>(event: DomainEvent<Payload>, subscriber: Subscriber<Payload>): void {
    this.subscribers.set(event, [...(this.subscribers.get(event) ?? []), subscriber]);
  }

  async emit<Payload>(tx: Transaction, event: DomainEvent<Payload>, payload: Payload): Promise<void> {
    for (const subscriber of this.subscribers.get(event) ?? []) {
      await (subscriber as Subscriber<Payload>)(tx, payload);
    }
  }
}
