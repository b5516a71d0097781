// The form that shows one interval.
import { byId, html, readable, setText } from "./dom.js";

const ANOTHER = "+";
const NOTHING = { start_s: null, end_s: null, activity: "", behavior: undefined, note: "" };

export class Editor {
  activities;
  #shown;

  // `changed` is given the interval that was shown, and those of its fields that the rater has altered.
  constructor(model, changed) {
    this.activities = [...model.activities];
    setText("behavior-question", `Is there ${model.terms.noun}?`);
    byId("editor").addEventListener("submit", (event) => event.preventDefault());
    byId("editor").addEventListener("change", ({ target }) => changed(this.#shown, this.#read(target)));
  }

  // Makes the next `show` fill the form in again, even with the same interval.
  reset(intervals) {
    this.activities = [...new Set([...this.activities, ...intervals.map(({ activity }) => activity).filter(Boolean)])];
    const key = (index) => (index < 10 ? ` (${(index + 1) % 10})` : "");
    byId("activity").replaceChildren(
      ...this.activities.map((name, index) => html("option", { value: name }, readable(name) + key(index))),
      html("option", { value: "" }, "Not stated"),
      html("option", { value: ANOTHER }, "Another…"),
    );
    this.#shown = undefined;
  }

  show(interval, status) {
    setText("status", status);
    if (interval === this.#shown) return;
    this.#shown = interval;
    const { start_s, end_s, activity, behavior, note } = interval ?? NOTHING;
    byId("fields").disabled = !interval;
    byId("activity").value = activity;
    byId("editor").elements.behavior.forEach((choice) => (choice.checked = choice.value === String(behavior)));
    for (const [id, text] of [["start", start_s ?? ""], ["end", end_s ?? ""], ["note", note]]) {
      // A save that ends while the rater types in the next field must not wipe that field.
      if (!byId(id).matches(":focus[data-typed]")) byId(id).value = text;
    }
  }

  #read(field) {
    if (field.name === "behavior") return { behavior: JSON.parse(field.value) };
    if (field.id === "note") return { note: field.value };
    if (field.id !== "activity") return { [`${field.id}_s`]: Number(field.value.trim().replace(",", ".") || NaN) };
    const activity = field.value === ANOTHER ? prompt("What is this activity called?") || null : field.value;
    return activity === null ? null : { activity };
  }
}

byId("editor").addEventListener("input", ({ target }) => target.toggleAttribute("data-typed", true));
byId("editor").addEventListener("change", ({ target }) => target.removeAttribute("data-typed"));
