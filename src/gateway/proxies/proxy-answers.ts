import { Injectable } from '@nestjs/common';
import { andThen, type Eventually } from '../../core/eventually.js';
import { BrowserGate } from '../browsers/browser-gate.js';
import type { ProxyAnswer } from '../forward-auth/answer.js';
import type { Asked } from '../forward-auth/callers.js';
import { ForwardAuthService } from '../forward-auth/forward-auth.service.js';
import { Gateways } from '../forward-auth/gateways.js';

/** All of forward auth, from plain values to plain values. Its answers are fresh only after `ChangeFeed.catchUp`. */
@Injectable()
export class ProxyAnswers {
  constructor(
    private readonly gateways: Gateways,
    private readonly forwardAuth: ForwardAuthService,
    private readonly browsers: BrowserGate,
  ) {}

  /** Throws the refusal, unless it is shown as a page. */
  answer(name: string, asked: Asked): Eventually<ProxyAnswer> {
    return andThen(this.gateways.named(name), (gateway) =>
      gateway.signsIn() ? this.browsers.answer(gateway, asked) : this.forwardAuth.answer(gateway, asked),
    );
  }
}
