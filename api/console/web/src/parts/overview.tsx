import { useResource } from "../lib/api";
import { useSize } from "../lib/surface";
import { clamp, HOUR, literals, ticks, type Span } from "../lib/time";
import type { Legend, Timelines } from "../lib/types";
import { toneOf } from "../lib/world";

const HEIGHT = 30;

/** A long period in miniature, for a slider to lie over. */
export function Overview({ span, sensors, legend, shown }: { span: Span; sensors: string[]; legend: Legend; shown?: Span }) {
  const { ref, width } = useSize();
  const whole = { from: Math.floor(span.from / HOUR) * HOUR, to: Math.ceil(span.to / HOUR) * HOUR };
  const parameters = { sensor: sensors, variable: legend.name, ...literals(whole), width: 600 };
  const rows = useResource<Timelines>(sensors.length ? "/views/timelines" : undefined, parameters, 30_000).data?.rows ?? [];
  const x = (t: number) => clamp(((t - span.from) / (span.to - span.from)) * width, 0, width);
  const each = HEIGHT / rows.length;
  const bars = (category: number) =>
    rows.flatMap((row, i) =>
      row.bars.map(([start, end, c]) => {
        const w = Math.max(x(end) - x(start), 1).toFixed(1);
        return c === category && end > span.from && start < span.to
          ? `M${x(start).toFixed(1)} ${(i * each).toFixed(1)}h${w}v${each.toFixed(1)}h-${w}z`
          : "";
      }),
    );
  const layers = legend.categories.map((_, category) => ({ category, ...toneOf(legend, category) })).filter((tone) => tone.level);
  return (
    <div ref={ref} class="overview" aria-hidden="true">
      <svg width={width} height={HEIGHT + 18}>
        <rect class="ground" width={width} height={HEIGHT} rx={4} />
        {layers
          .sort((a, b) => a.level - b.level)
          .map(({ category, name }) => (
            <path class={`bar ${name}`} d={bars(category).join("")} />
          ))}
        {ticks(span, width / 60).map(
          ({ at, label }) =>
            x(at) > 24 &&
            x(at) < width - 24 && (
              <text x={x(at)} y={HEIGHT + 14}>
                {label}
              </text>
            ),
        )}
        {shown && (
          <rect
            class="window"
            x={Math.min(x(shown.from), width - 4)}
            y={-2}
            width={Math.max(x(shown.to) - x(shown.from), 4)}
            height={HEIGHT + 4}
            rx={3}
          />
        )}
      </svg>
    </div>
  );
}
