// Turns the hub's state into the page. One view lasts for one wear, or one replayed file.
import { byId, cueMark, html, percent, readable, scorePaths, setText } from "./dom.js";
import { Figure, figureLegend } from "./figure.js";
import { Muscles } from "./muscles.js";

const TRACE_S = 60;
const STEADY_S = 0.6;
const BEHAVIOR_PRESENT = 0.5;
const LOW_BATTERY = 0.15;
const CUES = {
  ease: "Take your time, and let the movement flow.",
  bend_trunk: "If it feels all right, let your back bend with the movement.",
  lean_forward: "Leaning forward can make it easier to stand up.",
  sit_slowly: "Ease down into the seat at your own pace.",
  breathe: "A slow breath out may help.",
  rest: "You have been active for a while. This may be a good time for a rest.",
};
const CALIBRATION = {
  waiting: ["Waiting for the sensors", "Calibration starts when they are all sending."],
  stand: ["Stand comfortably still", "Stand upright, with your arms hanging loosely."],
  move: ["Now one gentle movement", "Go only as far as is comfortable."],
  uncalibrated: ["Not calibrated yet", "Cues are paused until then. Start whenever you are ready."],
};
const FAULTS = {
  waiting: "Not heard yet",
  silent: "Not sending",
  frozen: "Stuck on one value",
  saturated: "Out of range",
  invalid: "Sending bad values",
  late: "Arriving late",
};

byId("now").append(figureLegend());

export class LiveView {
  seen_s = -1;
  cueToMark = null;
  sensitivityShown = null;
  isLive;
  #terms;
  #figure;
  #muscles;
  #decisions = [];
  #sensorsShown = "";

  constructor({ body, model, has_controls }) {
    this.isLive = has_controls;
    this.#terms = model.terms;
    this.#figure = new Figure(byId("figure"), body, 35);
    this.#muscles = new Muscles(byId("muscle-levels"), body.emg_sites);
    for (const controls of document.querySelectorAll(".controls")) controls.hidden = !has_controls;
    setText("trace-key", `Above this line, ${model.terms.noun} is likely`);
    setText("small-print", `Judged by the model “${model.name}”. ${model.small_print}`);
  }

  show(state) {
    this.#decisions = [...this.#decisions, ...state.decisions].filter(([t_s]) => t_s >= state.t_s - TRACE_S);
    const [t_s, activity] = this.#decisions.at(-1) ?? [this.seen_s, null];
    this.seen_s = t_s;
    setText("source", state.source);
    this.#figure.show(state.figure, activity);
    byId("muscles").hidden = !this.#muscles.show(state.figure.emg);
    this.#showNow(state.hub);
    this.#showTrace(state);
    this.#showCue(state);
    this.#showSensors(state.sensors, state.hub?.calibration === "calibrated");
    showCalibration(state);
    if (state.hub) this.#showSettings(state.hub);
  }

  #showNow(hub) {
    const [t_s, activity, behavior] = this.#decisions.at(-1) ?? [0, null, null];
    byId("behavior").hidden = behavior === null;
    if (behavior === null) {
      const isCalibrating = hub && hub.calibration !== "calibrated";
      setText("activity", isCalibrating || !this.#decisions.length ? "Getting ready" : "Not enough data to tell");
      return;
    }
    // One decision is too brief to read, and a flickering word is not calm.
    const scores = this.#decisions.filter((one) => one[0] > t_s - STEADY_S && one[2] !== null).map((one) => one[2]);
    const isPresent = scores.reduce((sum, score) => sum + score) / scores.length >= BEHAVIOR_PRESENT;
    setText("activity", activity === "transition" ? "In between" : readable(activity ?? "watching"));
    setText("behavior", isPresent ? `Possibly ${this.#terms.noun}` : "Nothing to note");
    byId("behavior").classList.toggle("warm", isPresent);
  }

  #showTrace({ t_s, cues }) {
    const { line, area } = scorePaths(this.#decisions.map(([at_s, , score]) => [at_s - t_s, score]));
    const recent = cues.filter((cue) => cue.t_s >= t_s - TRACE_S);
    byId("trace-line").setAttribute("d", line);
    byId("trace-area").setAttribute("d", area);
    byId("trace-cues").replaceChildren(...recent.map((cue) => cueMark(percent(1 + (cue.t_s - t_s) / TRACE_S))));
    byId("trace").setAttribute("aria-label", `The score for ${this.#terms.noun}. Cues in this minute: ${recent.length}.`);
  }

  #showCue({ t_s, cues, marked_s, hub }) {
    const cue = cues.at(-1);
    const isMarked = cue !== undefined && marked_s >= cue.t_s;
    this.cueToMark = isMarked ? null : cue;
    // Unlike a disabled button, this one keeps the keyboard's place.
    byId("wrong").setAttribute("aria-disabled", !this.cueToMark);
    setText("cue-title", hub?.muted ? "Cues are muted" : "Latest cue");
    setText("cue-time", cue ? ago(t_s - cue.t_s) : "");
    if (isMarked) setText("cue", "Thank you. That cue is marked as wrong.");
    else setText("cue", cue ? (CUES[cue.name] ?? readable(cue.name)) : "No cues so far.");
  }

  #showSettings({ muted, sensitivity }) {
    setText("mute", muted ? "Unmute cues" : "Mute cues");
    // Only a change is shown, or an answer already on its way would undo a click.
    if (sensitivity !== this.sensitivityShown) byId("sensitivity").querySelector(`[value=${sensitivity}]`).checked = true;
    this.sensitivityShown = sensitivity;
  }

  #showSensors(sensors, isCalibrated) {
    const shown = JSON.stringify([sensors, isCalibrated]);
    if (shown === this.#sensorsShown) return;
    this.#sensorsShown = shown;
    byId("sensors").hidden = !sensors.length;
    byId("sensor-rows").replaceChildren(...sensors.map((sensor) => sensorRow(sensor, isCalibrated)));
    setText("sensors-summary", `${sensors.filter(({ fault }) => !fault).length} of ${sensors.length} working`);
  }
}

function sensorRow({ name, rate_hz, loss, fault, is_used, battery }, isCalibrated) {
  const remark = fault ? (FAULTS[fault] ?? readable(fault)) : isCalibrated && !is_used ? "Sending, not in use yet" : "";
  const charge = battery === null ? "–" : `${battery < LOW_BATTERY ? "Low, " : ""}${Math.round(100 * battery)}%`;
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, readable(name), html("span", { class: fault ? "fault" : "remark" }, remark)),
    html("td", {}, `${Math.round(rate_hz)} Hz`),
    html("td", {}, `${Math.round(100 * loss)}%`),
    html("td", {}, charge),
  );
}

function showCalibration({ hub, refusal }) {
  const words = CALIBRATION[hub?.calibration];
  byId("calibration").hidden = !words;
  if (!words) return;
  for (const step of byId("calibration-steps").children) {
    step.setAttribute("aria-current", step.dataset.state === hub.calibration ? "step" : "false");
  }
  setText("calibration-title", words[0]);
  setText("calibration-detail", (hub.prompt !== refusal && hub.prompt) || words[1]);
  setText("calibration-refusal", refusal);
  byId("calibration-start").hidden = hub.calibration !== "uncalibrated";
}

function ago(elapsed_s) {
  if (elapsed_s < 10) return "just now";
  return elapsed_s < 60 ? `${10 * Math.floor(elapsed_s / 10)} seconds ago` : `${Math.floor(elapsed_s / 60)} min ago`;
}
