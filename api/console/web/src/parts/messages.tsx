import { useState } from "preact/hooks";
import { stamp } from "../lib/time";
import type { Sent } from "../lib/types";
import { count, useWorld } from "../lib/world";
import { Card, More } from "./common";

/** What a backtest would have sent, of one incident or of all. */
export function Messages({ sent, incident }: { sent: Sent[]; incident?: string }) {
  const { receivers } = useWorld().status;
  const [all, setAll] = useState(false);
  const [limit, setLimit] = useState(8);
  const chosen = all ? sent : sent.filter((message) => message.incident === incident);
  const choice = (
    <div class="group" role="group" aria-label="Messages of">
      <button aria-pressed={!all} onClick={() => setAll(false)}>
        The chosen incident
      </button>
      <button aria-pressed={all} onClick={() => setAll(true)}>
        All {count(sent.length, "message")}
      </button>
    </div>
  );
  return (
    <Card title="What it would have sent" aside={sent.length > 0 && choice}>
      {!chosen.length && <p class="note">Nothing.</p>}
      <ul class="entries">
        {chosen.slice(0, limit).map((message) => (
          <li>
            <span class="label">
              {stamp(message.at)} · {receivers && `to ${message.receiver} · `}
              {message.type} · {message.severity}
            </span>
            <p>
              <strong>{message.title}</strong>
            </p>
            <p class="verbatim quiet">{message.text}</p>
          </li>
        ))}
      </ul>
      <More when={chosen.length > limit} onClick={() => setLimit(4 * limit)} />
      <footer class="quiet">
        As if nobody had acknowledged or silenced anything{!receivers && ", to a receiver that takes everything"}.
      </footer>
    </Card>
  );
}
