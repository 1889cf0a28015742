import { useState } from "preact/hooks";
import { post, useAction } from "../lib/api";
import { href } from "../lib/router";
import type { Trial } from "../lib/types";
import { count, useWorld } from "../lib/world";
import { Badge, Card, Failure, Select } from "./common";

/** A test alert and a reload, for those who may. */
export function Administration() {
  const { scope, receivers = [], drill } = useWorld().status;
  const [receiver, setReceiver] = useState("");
  const [confirming, setConfirming] = useState(false);
  const [outcome, setOutcome] = useState<{ trials?: Trial[]; warnings?: string[] }>({});
  const action = useAction();
  if (scope !== "admin" || drill) return null;
  const ask = (path: string) => {
    setConfirming(false);
    setOutcome({});
    action.run(async () => setOutcome(await post(path, undefined)));
  };
  return (
    <Card title="Administration">
      <div class="actions padded">
        {receivers.length > 1 && (
          <Select label="To" value={receiver} options={[["", "Every receiver"], ...receivers]} onChange={setReceiver} />
        )}
        <button disabled={action.busy || !receivers.length} aria-expanded={confirming} onClick={() => setConfirming(!confirming)}>
          Send a test alert
        </button>
        {confirming && (
          <button class="primary" onClick={() => ask(href("/test-alert", { receiver }))}>
            Yes, to {receiver || count(receivers.length, "receiver")}
          </button>
        )}
        <button disabled={action.busy} onClick={() => ask("/reload")}>
          Reload the configuration
        </button>
        {!receivers.length && <span class="quiet">No receiver is configured.</span>}
      </div>
      <Failure error={action.error} />
      <div role="status">
        <ul class="entries">
          {outcome.trials?.map((trial) => (
            <li>
              <Badge kind={trial.error ? "bad" : "good"}>{trial.error ? "failed" : "delivered"}</Badge> {trial.receiver}{" "}
              <span class="quiet">{trial.error}</span>
            </li>
          ))}
          {outcome.warnings && <li>The configuration was reloaded.</li>}
          {outcome.warnings?.map((warning) => (
            <li>
              <Badge kind="warn">warning</Badge> {warning}
            </li>
          ))}
        </ul>
      </div>
    </Card>
  );
}
