import { useLayoutEffect, useState } from "preact/hooks";

/** A value shared between components, which redraw when it changes. */
export class Store<T> {
  private listeners = new Set<() => void>();

  constructor(public value: T) {}

  set(value: T) {
    if (value === this.value) return;
    this.value = value;
    this.listeners.forEach((listener) => listener());
  }

  subscribe(listener: () => void) {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  use(): T {
    const [, redraw] = useState(this.value);
    useLayoutEffect(() => {
      redraw(this.value);
      return this.subscribe(() => redraw(this.value));
    }, []);
    return this.value;
  }
}

/** Preferences of this browser, which may refuse to keep them. */
export const remembered = {
  get(key: string): string {
    try {
      return localStorage.getItem(key) ?? "";
    } catch {
      return "";
    }
  },
  set(key: string, value: string) {
    try {
      localStorage.setItem(key, value);
    } catch {
      // It then lasts until the page is left.
    }
  },
};
