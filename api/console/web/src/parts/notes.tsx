import { request, useAction, useResource } from "../lib/api";
import { incidentHref } from "../lib/router";
import { remembered } from "../lib/store";
import { stamp } from "../lib/time";
import type { Note } from "../lib/types";
import { useWorld } from "../lib/world";
import { Card, Failure } from "./common";
import { READ_ONLY } from "./records";

/** The operators' notes on an incident, which go into its report. */
export function Notes({ incident }: { incident: string }) {
  const { mayWrite } = useWorld();
  const path = `${incidentHref(incident)}/notes`;
  const { data, error } = useResource<{ notes: Note[] }>(path, {}, 10_000);
  const action = useAction();
  const submit = (event: Event) => {
    event.preventDefault();
    const { author, note } = event.target as HTMLFormElement & { author: HTMLInputElement; note: HTMLTextAreaElement };
    remembered.set("name", author.value);
    action.run(async () => {
      await request("POST", path, { by: author.value, text: note.value });
      note.value = "";
    });
  };
  return (
    <Card title="Notes" aside={<span class="quiet">They go into the report</span>}>
      <Failure error={error} />
      {data?.notes.length === 0 && <p class="note">None so far.</p>}
      <ul class="entries">
        {data?.notes.map((note) => (
          <li>
            <span class="label">{[stamp(note.at), note.by].filter(Boolean).join(" · ")}</span>
            <p class="verbatim">{note.text}</p>
          </li>
        ))}
      </ul>
      <Failure error={action.error} />
      <footer>
        {mayWrite ? (
          <form class="actions note-form" onSubmit={submit}>
            <textarea name="note" aria-label="A note" placeholder="What was seen, decided or done" rows={2} required />
            <input name="author" aria-label="The note's author" placeholder="Your name" defaultValue={remembered.get("name")} />
            <button disabled={action.busy}>Add note</button>
          </form>
        ) : (
          <span class="quiet">{READ_ONLY}.</span>
        )}
      </footer>
    </Card>
  );
}
