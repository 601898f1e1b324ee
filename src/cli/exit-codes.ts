export const EXIT = { failed: 1, usage: 2, tampered: 3 } as const;
