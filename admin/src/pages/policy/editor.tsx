import type { ReactNode, Ref } from 'react';
import './editor.css';

interface EditorProps {
  ref: Ref<HTMLTextAreaElement>;
  value: string;
  onChange: (text: string) => void;
  readOnly: boolean;
  placeholder: string;
  /** The numbers of the lines to mark. */
  faulty: (number | undefined)[];
}

const LEAST_LINES = 12;

export function selectLine(area: HTMLTextAreaElement | null, line: number): void {
  if (!area) return;
  const lines = area.value.split('\n');
  const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  area.focus({ preventScroll: true });
  area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  area.previousElementSibling?.children[line - 1]?.scrollIntoView({ block: 'center' });
}

/** A text area as tall as its text, so that the line numbers beside it scroll with it. */
export function Editor({ value, onChange, faulty, ...props }: EditorProps): ReactNode {
  const lines = Math.max(value.split('\n').length, LEAST_LINES);
  return (
    <div className="editor mono">
      <div className="editor-lines" aria-hidden>
        {Array.from({ length: lines }, (_, index) => (
          <div key={index} data-faulty={faulty.includes(index + 1) || undefined}>
            {index + 1}
          </div>
        ))}
      </div>
      <textarea
        aria-label="Policy"
        wrap="off"
        spellCheck={false}
        autoCapitalize="none"
        rows={lines + 1}
        value={value}
        onChange={({ target }) => onChange(target.value)}
        {...props}
      />
    </div>
  );
}
