// What every drawing needs: its size, the width of its text, and the gestures on it.
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";

export function useSize() {
  const ref = useRef<HTMLDivElement>(null);
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = ref.current!;
    const measure = () => setSize({ width: element.clientWidth, height: element.clientHeight });
    const observer = new ResizeObserver(measure);
    measure();
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return { ref, ...size };
}

/** Whether an element has been on screen yet. What lies further down need not hold up a view. */
export function useSeen<E extends Element>() {
  const ref = useRef<E>(null);
  const [seen, setSeen] = useState(false);
  useEffect(() => {
    const observer = new IntersectionObserver((entries) => entries.some((entry) => entry.isIntersecting) && setSeen(true));
    observer.observe(ref.current!);
    return () => observer.disconnect();
  }, []);
  return { ref, seen };
}

const ruler = document.createElement("canvas").getContext("2d")!;

export function textWidth(text: string, size = 12): number {
  ruler.font = `500 ${size}px Inter, system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

export function fit(text: string, width: number, size = 12): string {
  const whole = textWidth(text, size);
  if (whole <= width) return text;
  const letters = [...text];
  let keep = Math.ceil((letters.length * width) / whole);
  const cut = () => `${letters.slice(0, keep).join("").trimEnd()}…`;
  while (keep > 1 && textWidth(cut(), size) > width) keep--;
  return cut();
}

export type Gestures = {
  pan(dx: number, dy: number): void;
  /** A factor above 1 looks closer, about a point of the element. */
  zoom(factor: number, x: number, y: number): void;
  /** A drawing that fills its view takes the wheel and the vertical arrows. Any other leaves them to scroll the page. */
  fills?: boolean;
};

/** Dragging, pinching and the wheel, and the same by the arrow keys, + and -. */
export function useGestures(ref: { current: HTMLElement | null }, gestures: Gestures | undefined) {
  const latest = useRef(gestures);
  latest.current = gestures;
  useEffect(() => {
    const element = ref.current!;
    const closing = new AbortController();
    const options = { signal: closing.signal, passive: false };
    const pointers = new Map<number, PointerEvent>();
    let travelled = 0;
    const zoom = (factor: number, x: number, y: number) => {
      const box = element.getBoundingClientRect();
      latest.current?.zoom(factor, x - box.left, y - box.top);
    };
    const down = (event: PointerEvent) => {
      travelled = 0;
      if (!event.button) pointers.set(event.pointerId, event);
    };
    const move = (event: PointerEvent) => {
      const last = pointers.get(event.pointerId);
      const other = [...pointers.values()].find((p) => p !== last);
      if (!last) return;
      pointers.set(event.pointerId, event);
      const apart = (a: PointerEvent, b: PointerEvent) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
      travelled += apart(event, last);
      if (other) zoom((apart(event, other) || 1) / (apart(last, other) || 1), other.clientX, other.clientY);
      else if (travelled > 4) latest.current?.pan(event.clientX - last.clientX, event.clientY - last.clientY);
    };
    const wheel = (event: WheelEvent) => {
      const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (!latest.current || !(latest.current.fills || event.ctrlKey || event.metaKey || sideways)) return;
      event.preventDefault();
      if (sideways) latest.current.pan(-event.deltaX, 0);
      else zoom(Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) / 100, 0.3)), event.clientX, event.clientY);
    };
    const key = (event: KeyboardEvent) => {
      const [g, { clientWidth: width, clientHeight: height }] = [latest.current, element];
      const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
      const dx = { ArrowLeft: width / 8, ArrowRight: -width / 8 }[event.key];
      const dy = g?.fills ? { ArrowUp: height / 8, ArrowDown: -height / 8 }[event.key] : 0;
      if (!g || event.ctrlKey || event.metaKey || event.altKey || !(factor || dx || dy)) return;
      event.preventDefault();
      if (factor) g.zoom(factor, width / 2, height / 2);
      else g.pan(dx ?? 0, dy ?? 0);
    };
    // The end of a drag is no click.
    const click = (event: MouseEvent) => travelled > 4 && event.detail && (event.preventDefault(), event.stopPropagation());
    element.addEventListener("pointerdown", down, options);
    element.addEventListener("wheel", wheel, options);
    element.addEventListener("keydown", key, options);
    element.addEventListener("click", click, { ...options, capture: true });
    element.addEventListener("dragstart", (event) => event.preventDefault(), options);
    addEventListener("pointermove", move, options);
    for (const type of ["pointerup", "pointercancel"] as const)
      addEventListener(type, (event) => pointers.delete(event.pointerId), options);
    return () => closing.abort();
  }, []);
}
