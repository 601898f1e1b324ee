import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for something that happens in the background. */
export async function until(condition: () => unknown, what = String(condition)) {
  for (const deadline = Date.now() + 40_000; !(await condition()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
  }
}

/** An answer that nobody reads until they choose to. */
export async function unread(url: string, headers: Record<string, string> = {}): Promise<IncomingMessage> {
  const [response] = await once(get(url, { headers, agent: false }), 'response');
  return response.on('error', () => undefined);
}

/** Reads server-sent events as `EventSource` does. */
export class EventStream {
  readonly messages: { event: string; id?: string; data: any }[] = [];
  text = '';
  lastEventId?: string;
  closed = false;
  private rest = '';

  constructor(readonly response: IncomingMessage) {
    response.setEncoding('utf8').on('data', (chunk: string) => this.read(chunk));
    response.on('close', () => (this.closed = true));
  }

  static async open(url: string, headers: Record<string, string> = {}) {
    return new EventStream(await unread(url, headers));
  }

  get status() {
    return this.response.statusCode;
  }

  get data() {
    return this.messages.filter(({ event }) => event === 'message').map(({ data }) => data);
  }

  close() {
    this.response.destroy();
  }

  private read(chunk: string) {
    this.text += chunk;
    const blocks = (this.rest + chunk).split('\n\n');
    this.rest = blocks.pop()!;
    for (const block of blocks) {
      const field = (name: string) => new RegExp(`(?:^|\n)${name}: ?([^\n]*)`).exec(block)?.[1];
      this.lastEventId = field('id') ?? this.lastEventId;
      const data = field('data');
      if (data)
        this.messages.push({ event: field('event') ?? 'message', id: field('id'), data: JSON.parse(data) });
    }
  }
}
