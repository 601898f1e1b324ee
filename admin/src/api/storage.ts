/** Local storage, which a browser may refuse. It holds preferences and times, never a token. */
export const stored = {
  get(key: string): string | null {
    try {
      return localStorage.getItem(`keyward.${key}`);
    } catch {
      return fallback.get(key) ?? null;
    }
  },
  set(key: string, value: string): void {
    try {
      localStorage.setItem(`keyward.${key}`, value);
    } catch {
      fallback.set(key, value);
    }
  },
};

const fallback = new Map<string, string>();
