import { count, useWorld } from "../lib/world";
import { Empty } from "./common";

/** What to do next, where there is no network to draw. */
export function Welcome() {
  const { status, network } = useWorld();
  if (status.nodes && !network.places.length) {
    return (
      <Empty title="This graph has no sensors">
        <p>It has {count(status.nodes, "node")}, which queries can explore through time.</p>
        <a class="button primary" href="/query">
          Open the query editor
        </a>
      </Empty>
    );
  }
  if (status.unassigned_series) {
    return (
      <Empty title="Readings are arriving, and need a place">
        <p>
          They are kept, and <a href="/status">listed as unassigned</a> until a configuration names their segments and variables. To draft
          one:
        </p>
        <pre>sntgraph init --help</pre>
      </Empty>
    );
  }
  return (
    <Empty title={network.places.length ? "Waiting for the first reading" : "Nothing is stored yet"}>
      <ol>
        {!network.atlas.variables.length && (
          <li>
            Describe the network, its variables and its rules, and start with that file.
            <pre>sntgraph serve --config sntgraph.yaml</pre>
          </li>
        )}
        <li>
          Publish readings to the MQTT topic <code>{"sensors/{sensor}/{variable}"}</code>, or load some history.
          <pre>sntgraph import readings readings.csv</pre>
        </li>
        <li>
          Or first watch a flood on a simulated river.
          <pre>sntgraph demo</pre>
        </li>
      </ol>
    </Empty>
  );
}
