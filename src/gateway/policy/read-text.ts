import { isUtf8 } from 'node:buffer';
import type { Problem } from '../../core/errors/problem.js';
import { decodeText } from '../../core/text.js';
import { policyProblem } from './faults.js';

export const POLICY_BYTES = 1024 * 1024;

/** Bytes that Windows-1252 would garble: a UTF-8 character, or a word in another script's code page. */
const NOT_WESTERN = /[\xc2-\xdf][\x80-\xbf]|[\x80-\xff]{3}/;

const refusal = (before: string, message: string): Problem =>
  policyProblem([{ field: 'policy', message, line: before.split('\n').length }]);

/** A policy's text, however it was saved, with `\n` line ends. */
export function readText(bytes: Buffer): string {
  if (bytes.length > POLICY_BYTES)
    throw policyProblem([{ field: 'policy', message: 'must be 1 MB at most' }]);
  // UTF-16 has a zero byte in every ASCII character.
  if (!isUtf8(bytes) && !bytes.includes(0) && NOT_WESTERN.test(bytes.toString('latin1'))) {
    const [sound = ''] = bytes.toString().split('\uFFFD', 1);
    throw refusal(sound, 'is not valid UTF-8; save it as UTF-8');
  }
  const text = decodeText(bytes).replace(/\r\n?/g, '\n').toWellFormed();
  const control = text.search(/[^\P{Cc}\n\t]/u);
  if (control >= 0) throw refusal(text.slice(0, control), 'must be text, without control characters');
  return text;
}
