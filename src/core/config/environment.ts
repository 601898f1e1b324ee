import { readFileSync, statSync } from 'node:fs';
import { parse } from 'dotenv';
import { decodeText, wouldBeGarbled } from '../text.js';
import { StartupError } from './startup-error.js';

export type Environment = Readonly<Record<string, string | undefined>>;

function readBytes(file: string): Buffer {
  try {
    // A directory of that name is somebody's Python environment.
    return statSync(file, { throwIfNoEntry: false })?.isDirectory() === false
      ? readFileSync(file)
      : Buffer.alloc(0);
  } catch (error) {
    throw new StartupError(`Cannot read ${file} (${(error as NodeJS.ErrnoException).code}).`);
  }
}

/** dotenv skips a line that it cannot read, and cuts a value at `#`. Either would change a setting in silence. */
function assertReadWhole(file: string, text: string, parsed: Environment): void {
  for (const [index, line] of text.split(/\r\n|\r|\n/).entries()) {
    const [, name, value = ''] = /^[^#=]*?\b(KEYWARD_\w+|\w+(?=\s*=))\s*=?\s*(.*)/.exec(line) ?? [];
    if (!name) continue;
    const where = `${file}, line ${index + 1}`;
    if (name.startsWith('KEYWARD_') && !(name in parsed))
      throw new StartupError(`${where}: write it as ${name}=value.`);
    if (/^KEYWARD_|_KEY$/.test(name) && /^[^\s"'`#][^\s#]*#/.test(value))
      throw new StartupError(`${where}: put the value of ${name} in quotes, since # starts a comment.`);
  }
}

/** The process's environment over the `.env` file of the working directory. */
export function readEnvironment(file = '.env', environment: Environment = process.env): Environment {
  const bytes = readBytes(file);
  if (wouldBeGarbled(bytes)) throw new StartupError(`${file} is not valid UTF-8. Save it as UTF-8.`);
  const text = decodeText(bytes);
  const parsed = parse(text);
  assertReadWhole(file, text, parsed);
  return { ...parsed, ...environment };
}
