// What the server wrote into the page's head.

/** Such as `/admin`, or `/keyward/admin`. */
export const PANEL_PATH = new URL(document.baseURI).pathname.replace(/\/$/, '');

/** Keyward's own address, as this browser reaches it. */
export const SERVER_URL = new URL('..', document.baseURI).href.replace(/\/$/, '');
export const API_URL = `${SERVER_URL}/api/v1`;

export const STYLE_NONCE = document.querySelector<HTMLElement>('meta[name=style-nonce]')?.nonce ?? '';
export const AUTH_DISABLED = document.querySelector('meta[name=auth-disabled]') !== null;
