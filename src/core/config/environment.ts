import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { decodeText } from '../text.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** The process's environment over the `.env` file of the working directory. */
export function readEnvironment(file = '.env', environment: Environment = process.env): Environment {
  return { ...(existsSync(file) ? parse(decodeText(readFileSync(file))) : {}), ...environment };
}
