import { Injectable } from '@nestjs/common';
import { type Logger, pino } from 'pino';
import { SECOND } from './clock.js';
import { Config } from './config/config.js';
import { isOutage } from './database/outage.js';

/** JSON lines on standard output. */
@Injectable()
export class Log {
  readonly pino: Logger;
  private nextOutageLine = 0;

  constructor(config: Config) {
    this.pino = pino({
      level: config.logLevel,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    });
  }

  /** Logs the error's name, message and stack only: a failed query carries its parameters as properties. */
  failure(message: string, error: unknown, fields: Record<string, unknown> = {}): void {
    if (isOutage(error)) {
      // An outage fails every request, and one line a second says as much.
      if (performance.now() < this.nextOutageLine) return;
      this.nextOutageLine = performance.now() + SECOND;
    }
    this.pino.error({ ...fields, error: error instanceof Error ? error.stack : String(error) }, message);
  }
}
