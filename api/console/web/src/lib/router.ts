// The URL is the state of a view, so that whatever is on screen can be linked to.
import { Store } from "./store";

export type Parameters = Record<string, string | number | boolean | string[] | undefined>;

export const address = new Store(new URL(location.href));

function withParameters(search: URLSearchParams, parameters: Parameters): string {
  for (const [name, value] of Object.entries(parameters)) {
    search.delete(name);
    for (const item of [value].flat()) if (item !== undefined && item !== "" && item !== false) search.append(name, String(item));
  }
  return search.size ? `?${search.toString().replaceAll("%3A", ":")}` : "";
}

export const href = (path: string, parameters: Parameters = {}) => path + withParameters(new URLSearchParams(), parameters);
export const sensorHref = (id: string, parameters?: Parameters) => href(`/sensors/${encodeURIComponent(id)}`, parameters);
export const incidentHref = (id: string) => `/incidents/${encodeURIComponent(id)}`;
export const useParameters = () => address.use().searchParams;

let pending = 0;

function record() {
  clearTimeout(pending);
  history.replaceState(null, "", address.value);
}

export function go(to: string) {
  record();
  history.pushState(null, "", to);
  address.set(new URL(location.href));
  for (const scroller of [window, document.querySelector("main")]) scroller?.scrollTo(0, 0);
}

/** Changes the view's parameters. Browsers limit how often history may change, so that follows a little later. */
export function adjust(parameters: Parameters) {
  const { pathname, searchParams } = address.value;
  address.set(new URL(pathname + withParameters(new URLSearchParams(searchParams), parameters), location.origin));
  clearTimeout(pending);
  pending = setTimeout(record, 200);
}

addEventListener("popstate", () => {
  clearTimeout(pending);
  address.set(new URL(location.href));
});

addEventListener("click", (event) => {
  const to = (event.target as Element).closest("a:not([download], [target])")?.getAttribute("href");
  if (!to?.startsWith("/") || event.defaultPrevented || event.button || event.metaKey || event.ctrlKey || event.shiftKey) return;
  event.preventDefault();
  go(to);
});
