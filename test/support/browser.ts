import { afterAll, afterEach, beforeAll, describe, expect, jest } from '@jest/globals';
import axe from 'axe-core';
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from 'playwright-core';
import { PASSWORD } from './fixtures.js';
import { findProgram } from './proxies.js';

/** The shell is the same engine without a window's toolbars, and takes half the processor time. */
const program = ['chromium-headless-shell', 'chromium', 'chromium-browser'].map(findProgram).find(Boolean);
const missing = !program && !process.env.CI;

/** A name for loopback under which a browser withholds what needs HTTPS, as it does on a LAN. Any `.test` name will do. */
export const LAN_HOST = 'keyward.test';

/** Turns off rules that cannot find anything serious, but that look at much of the page. */
const LESSER_RULES = { region: { enabled: false }, 'aria-allowed-role': { enabled: false } };

/** One browser tab, used as a person would: by what things are called. */
export class Tab {
  /** Console errors, uncaught exceptions, alerts and requests to other hosts. Each test must end with none. */
  readonly faults: string[] = [];

  constructor(
    readonly page: Page,
    readonly url: string,
  ) {
    page.setDefaultTimeout(60_000);
    page.on(
      'console',
      (message) =>
        message.type() === 'error' && this.faults.push(`${message.text()} ${message.location().url}`),
    );
    page.on('pageerror', (error) => this.faults.push(error.message));
    page.on('dialog', (dialog) => {
      if (dialog.type() !== 'beforeunload') this.faults.push(`alert: ${dialog.message()}`);
      void dialog.accept();
    });
    page.on('request', (request) => {
      const { protocol, hostname } = new URL(request.url());
      if (protocol.startsWith('http') && !/^(127\.0\.0\.1|localhost|.+\.test)$/.test(hostname))
        this.faults.push(`loaded ${request.url()}`);
    });
  }

  get dialog() {
    return this.page.getByRole('dialog');
  }

  async visit(path = '') {
    await this.page.goto(`${this.url}/admin${path}`);
    await this.settled();
  }

  /** Until the page has its heading, and nothing on it is loading. */
  async settled() {
    await this.page.locator('h1').waitFor();
    await this.page.locator('[aria-busy=true]').first().waitFor({ state: 'detached' });
  }

  /** Goes to a section by the menu. */
  async open(section: string) {
    const name = new RegExp(`^${section}( \\d+ waiting)?$`);
    await this.page.getByRole('navigation').getByRole('link', { name }).click();
    await this.heading(section);
  }

  async follow(name: string) {
    await this.page.getByRole('main').getByRole('link', { name, exact: true }).click();
    await this.heading(name);
  }

  async heading(name: string) {
    await this.page.getByRole('heading', { level: 1, name, exact: true }).waitFor();
    await this.settled();
  }

  press(name: string, within: Page | Locator = this.page) {
    return within.getByRole('button', { name, exact: true }).click();
  }

  async tab(name: string) {
    await this.page.getByRole('tab', { name, exact: true }).click();
    await this.settled();
  }

  /** A required field's label ends in an asterisk. */
  field(label: string) {
    return this.page.getByLabel(new RegExp(`^${label}( \\*)?$`)).and(this.page.locator('input, textarea'));
  }

  async fill(fields: Record<string, string>) {
    for (const [label, value] of Object.entries(fields)) await this.field(label).fill(value);
  }

  /** Searches in a picker, and takes the option that has this name. */
  async pick(label: string, name: string) {
    await this.field(label).click();
    if (await this.field(label).isEditable()) await this.field(label).fill(name);
    await this.page.getByRole('option').getByText(name, { exact: true }).click();
  }

  /** Sends the open dialog's form, and waits for it to close. */
  async submit(button: string) {
    await this.press(button, this.dialog);
    await this.dialog.waitFor({ state: 'detached' });
  }

  /** Takes an action from a row's menu. */
  async act(row: string, action: string) {
    await this.press(`Actions for ${row}`);
    await this.page.getByRole('menuitem', { name: action, exact: true }).click();
  }

  async account(item: string) {
    await this.page.getByRole('button', { name: 'Account menu' }).click();
    await this.page.getByRole('menuitem', { name: item }).click();
  }

  row(text: string) {
    return this.page.getByRole('row').filter({ hasText: text });
  }

  sees(text: string | RegExp) {
    return this.page.getByText(text).first().waitFor();
  }

  /** The text beside a copy button. */
  copyable(label: string) {
    return this.page.getByRole('group', { name: label }).locator('pre').innerText();
  }

  async enter(username: string, password = PASSWORD) {
    await this.fill({ 'Username or email': username, Password: password });
    await this.press('Sign in');
  }

  async inside() {
    await this.page.getByRole('navigation').waitFor({ state: 'attached' });
    await this.settled();
  }

  /** Chromium logs every refused request as an error. This takes the one that a test brought about. */
  refused(status: number) {
    const index = this.faults.findIndex((fault) => fault.includes(`status of ${status}`));
    expect(index).not.toBe(-1);
    this.faults.splice(index, 1);
  }

  async expectAccessible() {
    if (!(await this.page.evaluate(`'axe' in window`))) await this.page.evaluate(axe.source);
    const { violations } = await this.page.evaluate<axe.AxeResults>(
      `axe.run({ preload: false, resultTypes: ['violations'], rules: ${JSON.stringify(LESSER_RULES)} })`,
    );
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
    expect(
      serious.flatMap(({ id, nodes }) =>
        nodes.map((node) => `${this.page.url()} ${id}: ${node.html} ${node.failureSummary}`),
      ),
    ).toEqual([]);
  }
}

export class Chromium {
  browser!: Browser;
  tabs: Tab[] = [];

  /** A visitor with cookies of their own. */
  async visitor(url: string, options: BrowserContextOptions = {}) {
    const context = await this.browser.newContext({
      viewport: { width: 1280, height: 900 },
      reducedMotion: 'reduce',
      ...options,
    });
    return this.watch(await context.newPage(), url);
  }

  async signedIn(url: string, username = 'admin', options: BrowserContextOptions = {}) {
    const tab = await this.visitor(url, options);
    await tab.visit();
    await tab.enter(username);
    await tab.inside();
    return tab;
  }

  /** Another tab with the same cookies. */
  async beside({ page, url }: Tab) {
    return this.watch(await page.context().newPage(), url);
  }

  private watch(page: Page, url: string) {
    const tab = new Tab(page, url);
    this.tabs.push(tab);
    return tab;
  }
}

/** A `describe` whose tests share one Chromium. */
export function inChromium(title: string, tests: (chrome: Chromium) => void) {
  jest.setTimeout(600_000);
  (missing ? describe.skip : describe)(
    missing ? `${title} (skipped: Chromium is not installed)` : title,
    () => {
      const chrome = new Chromium();
      beforeAll(async () => {
        if (!program) throw new Error('CI needs chromium on the PATH.');
        const args = [
          '--disable-gpu',
          // No page lives long enough to repay the optimizing compilers.
          '--js-flags=--max-opt=1',
          '--no-proxy-server',
          '--host-resolver-rules=MAP *.test 127.0.0.1, MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
        ];
        chrome.browser = await chromium.launch({ executablePath: program, args });
      });
      afterEach(async () => {
        const faults = chrome.tabs.splice(0).flatMap((tab) => tab.faults);
        for (const context of chrome.browser.contexts()) await context.close();
        expect(faults).toEqual([]);
      });
      afterAll(() => chrome.browser?.close());
      tests(chrome);
    },
  );
}
