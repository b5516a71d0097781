// Asks the hub what is new, ten times a second, and says plainly when nothing is.
import { Refused, get, pause, post } from "./api.js";
import { byId, setText } from "./dom.js";
import { LiveView } from "./live-view.js";

const ASK_EVERY_MS = 100;
const RETRY_MS = 1000;
const GIVE_UP_MS = 3000;
const STALE_AFTER_S = 2;
const PROBLEM_SHOWN_MS = 6000;
const FORBIDDEN = 403;
const STALE = {
  ended: ["Ended", "This has ended", "The page will carry on by itself if the hub starts again."],
  expired: ["Link expired", "This link has expired", "The hub makes a new one each time it starts. Open that one."],
  lost: ["Not connected", "The hub cannot be reached", "This page keeps trying. A hub that is running gives cues without it."],
  stalled: ["No new data", "The hub has no new data", "This page will carry on as soon as it has."],
};

let view = null;
let state = null;
let answered_ms = performance.now();
let hasExpired = false;

async function follow() {
  for (;;) {
    const interval = pause(document.hidden ? RETRY_MS : ASK_EVERY_MS);
    if (await ask()) {
      if (state.about) view = new LiveView(state.about);
      view.show(state);
    } else {
      await pause(RETRY_MS);
    }
    showFreshness();
    await interval;
  }
}

async function ask() {
  try {
    state = await get("state", view ? { stream: state.stream, after_s: view.seen_s } : {}, GIVE_UP_MS);
    [answered_ms, hasExpired] = [performance.now(), false];
    return true;
  } catch (error) {
    hasExpired = error instanceof Refused && error.status === FORBIDDEN;
    return false;
  }
}

function showFreshness() {
  const silence_s = (performance.now() - answered_ms) / 1000;
  const age_s = silence_s + (state?.age_s ?? 0);
  let reason = null;
  if (hasExpired) reason = STALE.expired;
  else if (state?.has_ended) reason = STALE.ended;
  else if (silence_s > STALE_AFTER_S) reason = STALE.lost;
  else if (age_s > STALE_AFTER_S) reason = STALE.stalled;
  else if (!state) return;

  document.body.classList.toggle("is-stale", reason !== null);
  byId("connection").classList.toggle("warm", reason !== null);
  byId("stale").hidden = reason === null;
  for (const controls of document.querySelectorAll(".controls")) controls.disabled = reason !== null;
  setText("connection", reason?.[0] ?? (view.isLive ? "Live" : "Replay"));
  if (reason) {
    const age = age_s < 120 ? `${Math.round(age_s)} seconds` : `${Math.round(age_s / 60)} minutes`;
    setText("stale-title", reason[1]);
    setText("stale-detail", `${state?.t_s ? `What you see is ${age} old. ` : ""}${reason[2]}`);
  }
}

async function send(control) {
  byId("problem").hidden = true;
  try {
    await post("control", control);
  } catch (error) {
    setText("problem", error instanceof Refused ? error.message : "That did not reach the hub. Please try again.");
    view.sensitivityShown = null;
    byId("problem").hidden = false;
    byId("problem").scrollIntoView({ block: "nearest" });
    setTimeout(() => (byId("problem").hidden = true), PROBLEM_SHOWN_MS);
  }
}

byId("mute").addEventListener("click", () => send({ action: state.hub?.muted ? "unmute" : "mute" }));
byId("wrong").addEventListener("click", () => view.cueToMark && send({ action: "wrong", cue_t_s: view.cueToMark.t_s }));
byId("sensitivity").addEventListener("change", ({ target }) => send({ action: "sensitivity", level: target.value }));
for (const button of document.querySelectorAll("[data-action=calibrate]")) {
  button.addEventListener("click", () => {
    send({ action: "calibrate" });
    scrollTo({ top: 0 });
  });
}
// An answer that never comes must show as stale too.
setInterval(showFreshness, RETRY_MS / 2);
follow();
