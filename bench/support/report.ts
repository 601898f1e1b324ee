export const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? NaN;

export const whole = (value: number): string => Math.round(value).toLocaleString('en');
export const percent = (part: number, all: number): string => `${Math.round((100 * part) / all)}%`;
export const times = (value: number, base: number): string => `${(value / base).toFixed(1)}x`;

/** Prints a Markdown table whose first row is its head. */
export function printTable(title: string, [head = [], ...rows]: string[][]): void {
  const widths = head.map((cell, column) =>
    Math.max(cell.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  const line = (cells: string[]): string =>
    `| ${widths.map((width, column) => (cells[column] ?? '')[column ? 'padStart' : 'padEnd'](width)).join(' | ')} |`;
  console.log(
    ['', title, '', line(head), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n'),
  );
}
