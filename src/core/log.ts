import { Injectable } from '@nestjs/common';
import { type Logger, pino } from 'pino';
import { Config } from './config/config.js';

/** JSON lines on standard output. */
@Injectable()
export class Log {
  readonly pino: Logger;

  constructor(config: Config) {
    this.pino = pino({ level: config.logLevel, timestamp: pino.stdTimeFunctions.isoTime });
  }

  /** Logs the error's name, message and stack only: a failed query carries its parameters as properties. */
  failure(message: string, error: unknown, fields: Record<string, unknown> = {}): void {
    this.pino.error({ ...fields, error: error instanceof Error ? error.stack : String(error) }, message);
  }
}
