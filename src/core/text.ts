import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** The form in which names are compared: letter case, Unicode form and surrounding spaces do not count. */
export function fold(text: string): string {
  return text.normalize('NFKC').trim().toUpperCase().toLowerCase().normalize('NFKC');
}

/** A name with its comparison form, as the tables store them. */
export function named(name: string): { name: string; nameKey: string } {
  return { name, nameKey: fold(name) };
}

/**
 * Reads a text file as editors and spreadsheets save it: UTF-8 or UTF-16, with or without a byte-order
 * mark. Bytes that are neither are read as Windows-1252.
 */
export function decodeText(bytes: Buffer): string {
  const start = bytes.subarray(0, 2).toString('hex');
  if (start === 'fffe' || start === 'feff' || bytes.subarray(0, 4).includes(0)) {
    return iconv.decode(bytes, 'utf-16');
  }
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return iconv.decode(bytes, 'windows-1252');
  }
}

/** Whether `decodeText` would take for Windows-1252 what is damaged UTF-8, or a word in another script's code page. */
export function wouldBeGarbled(bytes: Buffer): boolean {
  // UTF-16 has a zero byte in every ASCII character.
  return (
    !isUtf8(bytes) &&
    !bytes.includes(0) &&
    /[\xc2-\xdf][\x80-\xbf]|[\x80-\xff]{3}/.test(bytes.toString('latin1'))
  );
}
