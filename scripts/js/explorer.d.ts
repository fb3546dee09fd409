// The types of `window.explorer`, through which the scripts in `assets` reach each other.

/** Settings by key. In a change, null stands for the default. */
type Values = Record<string, unknown>;
/** The scope of each of a page's keys. */
type Scopes = Record<string, string>;
type Step = { label: string; values: Values };
type Steps = { undo: Step[]; redo: Step[] };

interface TabState {
  format: number;
  /** Changes whenever a link is opened exactly as it is written. */
  epoch: string;
  scopes: Record<string, Values>;
  /** The scope and key of each setting that the user changed, as against one that a link set. */
  edited: Record<string, true>;
  steps: Record<string, Steps>;
}

/** An entry of the browser's history. One of the current epoch opens as the tab remembers it. */
interface HistoryEntry {
  isPage: boolean;
  epoch?: string;
  changes?: Values;
}

/** What mortality_ui/view/layout.py sends with a page. */
interface Opened {
  page: string;
  number: number | null;
  isLink: boolean;
  isScreen?: boolean;
  scopes: Scopes;
  unavailable?: { key: string; drop: string[] };
}

interface Memory {
  epoch(): string;
  /** The scopes that the page at `path` may need. */
  recall(path: string): Record<string, Values>;
  chosen(scopes: Scopes): Values;
  keep(scopes: Scopes, chosen: Values, edited?: string[]): void;
  wasEdited(scope: string, key: string): boolean;
  /** Begins an epoch. The `replaced` settings no longer count as the user's own. */
  startFromLink(scopes: Scopes, replaced: string[]): void;
  steps(path: string): Steps;
  keepSteps(path: string, steps: Steps): void;
}

interface PageNavigation {
  /** Opens a page as it is remembered. `isPagesOwn` adds what this page's link to it sets. */
  follow(path: string, changes?: Values, isPagesOwn?: boolean): Promise<void>;
  openLink(path: string, search: string): void;
  /** Builds the page again: from the query of a link, or else as it is remembered. */
  reopen(path: string, query?: string): void;
  isUnderWay(): boolean;
  /** False for a page that a later click has overtaken. */
  arrive(opened: Opened): boolean;
  /** From now on this entry of the history opens as remembered. `link` becomes its address. */
  belongToTab(link?: string): void;
}

interface Undo {
  /** Adds a step, and offers to undo it if there is a message. Gives the keys that changed. */
  record(path: string, label: string, before: Values, after: Values, message: string): string[];
}

interface View {
  current(): { path: string; chosen: Values; controls: Record<string, { isSubject?: boolean }>; scopes: Scopes } | null;
  choose(changes: Values): void;
  finish(path: string): Promise<Values>;
  leave(): void;
  /** Opens the tab that holds the panel. */
  showPanel(panel: string): void;
  /** Sets a slider from text, which the server reads. */
  type(key: string, text: string): void;
}

interface Explorer {
  commands: Record<string, (subject: string, button: HTMLElement) => unknown>;
  root(): string;
  say(text: string, options?: { kind?: string; action?: [string, () => void] }): void;
  memory: Memory;
  navigation: PageNavigation;
  undo: Undo;
  view: View;
}

declare const explorer: Explorer;

interface WindowEventMap {
  "library-changed": CustomEvent<{ population?: string; gone?: string }>;
}
